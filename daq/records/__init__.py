"""What a laboratory adds to its runs: amendments, attachments, kept results and issued reports."""

from daq.records._affected import reports_on, users_of_replaced, withdraw
from daq.records._amending import Amendment, amend
from daq.records._attachments import LARGEST_ATTACHMENT_BYTES, attach, attachment
from daq.records._keeping import Recipe, details_among, is_series, keep, keep_analysis, series_on
from daq.records._register import issue, issued, register

__all__ = [
    "LARGEST_ATTACHMENT_BYTES",
    "Amendment",
    "Recipe",
    "amend",
    "attach",
    "attachment",
    "details_among",
    "is_series",
    "issue",
    "issued",
    "keep",
    "keep_analysis",
    "register",
    "reports_on",
    "series_on",
    "users_of_replaced",
    "withdraw",
]
