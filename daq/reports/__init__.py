"""Reports: a paper of headings, text, tables and figures, written as HTML or PDF."""

from daq.reports._output import format_of, render, write
from daq.reports._paper import (
    Block,
    Facts,
    Figure,
    Figures,
    Heading,
    Items,
    Line,
    Paper,
    Paragraph,
    Signatures,
    Table,
)
from daq.reports._words import Words

__all__ = [
    "Block",
    "Facts",
    "Figure",
    "Figures",
    "Heading",
    "Items",
    "Line",
    "Paper",
    "Paragraph",
    "Signatures",
    "Table",
    "Words",
    "format_of",
    "render",
    "write",
]
