"""Photographs, made small enough for a report. Only their pixels go on."""

import base64
import io
import warnings

_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF")


def as_jpeg(content: bytes, longest_side: int) -> tuple[bytes, int, int] | None:
    """With its width and height, upright and on white; None if it is no picture."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(io.BytesIO(content), formats=_FORMATS) as opened:
                opened.draft("RGB", (longest_side, longest_side))
                picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except Exception:  # Pillow's decoders raise errors of many kinds for a damaged file.
        return None
    picture.thumbnail((longest_side, longest_side))
    white, jpeg = Image.new("RGB", picture.size, "white"), io.BytesIO()
    white.paste(picture, mask=picture)
    white.save(jpeg, "JPEG", quality=85)
    return jpeg.getvalue(), *white.size


def as_svg(content: bytes, longest_side: int = 1200, frame: float | None = None) -> str | None:
    """Both formats of a report take SVG. `frame` is a width over a height, to fit it into."""
    if (found := as_jpeg(content, longest_side)) is None:
        return None
    jpeg, width, height = found
    width = round(height * frame) if frame else width
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img">'
        f'<image width="{width}" height="{height}" preserveAspectRatio="xMinYMid meet" '
        f'href="data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"/></svg>'
    )
