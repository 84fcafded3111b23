"""What a laboratory adds to its runs: amendments, attachments, kept results and issued reports."""

from daq.records._affected import all_calibrations, made_by, reports_on, withdraw
from daq.records._amending import Amendment, amend
from daq.records._attachments import LARGEST_ATTACHMENT_BYTES, attach, attachment
from daq.records._keeping import Recipe, details_among, is_series, keep, keep_analysis, series_on
from daq.records._register import issue, issued, register

__all__ = [
    "LARGEST_ATTACHMENT_BYTES",
    "Amendment",
    "Recipe",
    "all_calibrations",
    "amend",
    "attach",
    "attachment",
    "details_among",
    "is_series",
    "issue",
    "issued",
    "keep",
    "keep_analysis",
    "made_by",
    "register",
    "reports_on",
    "series_on",
    "withdraw",
]
