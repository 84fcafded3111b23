"""One hash of the whole installation, which ties a validation report to what it checked."""

import hashlib
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from daq import places

_PACKAGES = ("daq", "drivers", "procedures", "simulators")
_IN_WHEEL = "_config"


def fingerprint() -> str:
    """A checkout and its wheel have the same, on any system."""
    digest = hashlib.sha256()
    for name, path in sorted(installed_files()):
        content = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)}\n".encode() + content)
    return digest.hexdigest()


def installed_files() -> Iterator[tuple[str, Path]]:
    """Each file of the code, the console, the templates and the shipped data, with its name."""
    specs = {name: find_spec(name) for name in _PACKAGES}
    folders = {name: Path(spec.origin or "").parent for name, spec in specs.items() if spec}
    folders["config"] = next(iter(places.shipped("budgets").values())).parent.parent
    for name, folder in folders.items():
        for path in folder.rglob("*"):
            parts = path.relative_to(folder).parts
            is_cache = any(part == "__pycache__" or part.startswith(".") for part in parts)
            if path.is_file() and not is_cache and parts[0] != _IN_WHEEL:
                yield "/".join([name, *parts]), path
