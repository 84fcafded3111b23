"""Reports: a paper of headings, text, tables and figures, written as HTML or PDF."""

from daq.reports._amendments import AMENDMENT_HEADER, amendment_rows
from daq.reports._declared import used_inputs, words_for
from daq.reports._gathering import Grounds, Order, grounds_of, paper_of
from daq.reports._log import alarm_words, log_paper, log_words
from daq.reports._output import format_of, render, write
from daq.reports._paper import (
    Answers,
    Block,
    Facts,
    Figure,
    Figures,
    Heading,
    Items,
    Line,
    Paper,
    Paragraph,
    Photographs,
    Signatures,
    Table,
)
from daq.reports._pictures import as_jpeg
from daq.reports._words import Words
from daq.reports.composing import Issue

__all__ = [
    "AMENDMENT_HEADER",
    "Answers",
    "Block",
    "Facts",
    "Figure",
    "Figures",
    "Grounds",
    "Heading",
    "Issue",
    "Items",
    "Line",
    "Order",
    "Paper",
    "Paragraph",
    "Photographs",
    "Signatures",
    "Table",
    "Words",
    "alarm_words",
    "amendment_rows",
    "as_jpeg",
    "format_of",
    "grounds_of",
    "log_paper",
    "log_words",
    "paper_of",
    "render",
    "used_inputs",
    "words_for",
    "write",
]
