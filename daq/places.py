"""Where the shipped files and the user's own data are."""

import os
from pathlib import Path

from platformdirs import user_data_path


def data_folder() -> Path:
    """The default database, the runs' lock files and the guardian's log. DAQ_HOME moves it."""
    return Path(os.environ.get("DAQ_HOME") or user_data_path("calorbench", appauthor=False))


def shipped(kind: str) -> dict[str, Path]:
    """The shipped "benches", "budgets" or wordings of a language, by name."""
    package = Path(__file__).parent
    # The wheel carries config/ inside the package; a checkout has it beside.
    root = package / "_config" if (package / "_config").is_dir() else package.parent / "config"
    return {path.stem: path for path in sorted((root / kind).glob("*.toml"))}
