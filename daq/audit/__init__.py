"""Software validation: this installation against published values, and its numerical stability.

Nothing here shares a constant with the code that it checks. Each expected value is written out,
or comes from a formula that is.
"""

from daq.audit._report import Rating, Validation, validation
from daq.audit._shown import as_paper, as_text, in_brief

__all__ = ["Rating", "Validation", "as_paper", "as_text", "in_brief", "validation"]
