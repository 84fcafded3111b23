"""Software validation."""

import json
from pathlib import Path

from daq import audit, reports
from daq.audit import Rating, Validation
from daq.errors import InputError
from daq.files import FilePath, write_text
from daq.settings import Layer, Settings, combine

_SUFFIXES = (".txt", ".json", ".html", ".htm", ".pdf")


def validate(file: FilePath | None = None, *, settings: Settings | None = None) -> Validation:
    """Recompute the reference values of every method, and test their numerical stability.

    The report is also written to `file`, as its suffix says: .txt, .json, .html or .pdf.
    `settings` may rate criticality, processing_complexity and control_complexity, from 1 to 4.
    """
    suffix = Path(file or "").suffix.lower()
    if file is not None and suffix not in _SUFFIXES:
        raise InputError(f"{file}: the name must end in .txt, .json, .html or .pdf")
    validation = audit.validation(combine(Rating, Layer.from_settings(settings)))
    if file is None:
        return validation
    if suffix == ".txt":
        write_text(file, audit.as_text(validation) + "\n", overwrite=True)
    elif suffix == ".json":
        write_text(file, json.dumps(validation, indent=1) + "\n", overwrite=True)
    else:
        reports.write(audit.as_paper(validation), file)
    return validation
