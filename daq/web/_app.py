"""The web application: the API, and the console's own files."""

from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from starlette.exceptions import HTTPException as Refusal

from daq.errors import DaqError, InputError
from daq.validation import dotted
from daq.web._guard import COOKIE, Access, Guard
from daq.web._live_routes import live_routes
from daq.web._overview import overview_routes
from daq.web._requests import SignIn
from daq.web._service import Console, Service
from daq.web._stored_routes import stored_routes

# Not left to `mimetypes`: on Windows the registry often calls a script plain text.
_MEDIA = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_SIGNED_IN_S = 90 * 86400


def _static_files() -> dict[str, Path]:
    files = {path.name: path for path in (Path(__file__).parent / "static").iterdir()}
    # The chart script comes in the plotly package, which is too slow to import for one path.
    if (plotly := find_spec("plotly")) is None or plotly.origin is None:
        raise DaqError("the package plotly is missing; install calorbench again")
    return files | {"plotly.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js"}


def build_app(service: Console, access: Access) -> Guard:
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(
        title="calorbench",
        version=version("calorbench"),
        docs_url=None,
        redoc_url=None,
        description='A refusal is `{"error": TEXT}`, with a line for each problem.',
    )
    app.include_router(
        live_routes(service) if isinstance(service, Service) else overview_routes(service)
    )
    app.include_router(stored_routes(service))
    files = _static_files()

    @app.get("/api/access")
    async def admitted(request: Request) -> Any:
        """Whether this request would be admitted. Needs no token."""
        return {"admitted": access.admits(request)}

    @app.post("/api/sign-in")
    async def sign_in(sign_in: SignIn, request: Request, response: Response) -> Any:
        """Exchange the token for a cookie, for a browser."""
        if (cookie := access.cookie_for(sign_in.token)) is None:
            raise HTTPException(401, "that is not the token")
        secure = request.url.scheme == "https"
        response.set_cookie(
            COOKIE, cookie, _SIGNED_IN_S, httponly=True, samesite="strict", secure=secure
        )
        return {"admitted": True}

    @app.get("/", include_in_schema=False)
    @app.get("/static/{name}", include_in_schema=False)
    async def static(name: str = "index.html") -> Response:
        if (path := files.get(name)) is None:
            raise HTTPException(404, "there is no such file")
        kept = {"Cache-Control": "max-age=86400"} if name == "plotly.js" else None
        return FileResponse(path, headers=kept, media_type=_MEDIA.get(path.suffix))

    for kind in (DaqError, Refusal, RequestValidationError):
        app.add_exception_handler(kind, _refusal)
    return Guard(app, access)


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        status, text = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        lines = (f"{dotted(p['loc'][1:]) or 'the body'}: {p['msg']}" for p in error.errors())
        status, text = 422, "\n".join(lines)
    else:
        status, text = 422 if isinstance(error, InputError) else 409, str(error)
    return JSONResponse({"error": text.encode(errors="replace").decode()}, status)
