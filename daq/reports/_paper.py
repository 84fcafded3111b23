"""What a report is made of, in no format. All text is plain: nothing in it is read as markup."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    kind: str = field(default="heading", init=False)


@dataclass(frozen=True)
class Paragraph:
    """`style` is plain, small, lead, headline, verdict or warning. The last three are boxed.

    A lead is small, and stays on the page of what follows it.
    """

    text: str
    style: str = "plain"
    kind: str = field(default="paragraph", init=False)


@dataclass(frozen=True)
class Answers:
    """What the customer asked for, in large type: labels, values, and what follows each value."""

    answers: Sequence[tuple[str, str, str]]
    kind: str = field(default="answers", init=False)


@dataclass(frozen=True)
class Items:
    items: Sequence[str]
    kind: str = field(default="items", init=False)


@dataclass(frozen=True)
class Facts:
    """Labels with their values, in one column or two."""

    pairs: Sequence[tuple[str, str]]
    columns: int = 1
    kind: str = field(default="facts", init=False)


@dataclass(frozen=True)
class Table:
    """`right` numbers the columns of figures, and `flagged` the rows that must stand out."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    right: Sequence[int] = ()
    flagged: Sequence[int] = ()
    caption: str = ""
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Line:
    """None in `y` breaks the line."""

    title: str
    x: Sequence[float]
    y: Sequence[float | None]


@dataclass(frozen=True)
class Figure:
    caption: str
    x_title: str
    y_title: str
    lines: Sequence[Line]
    logarithmic: bool = False
    """Of the x axis."""
    x_ticks: Sequence[tuple[float, str]] = ()
    """Places on the x axis with their labels, in place of round numbers."""


@dataclass(frozen=True)
class Figures:
    """Two to a row; one alone takes the whole width."""

    figures: Sequence[Figure]
    kind: str = field(default="figures", init=False)


@dataclass(frozen=True)
class Photographs:
    """Pairs of a caption and a picture in SVG, two to a row."""

    pairs: Sequence[tuple[str, str]]
    kind: str = field(default="photographs", init=False)


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each role and name, kept on one page with what is signed."""

    pairs: Sequence[tuple[str, str]]
    statement: str = ""
    kind: str = field(default="signatures", init=False)


Block = Heading | Paragraph | Answers | Items | Facts | Table | Figures | Photographs | Signatures


@dataclass(frozen=True)
class Paper:
    """Every page carries `reference`, `stamp` and its number. `letterhead` begins with a name."""

    title: str
    blocks: Sequence[Block]
    subtitle: str = ""
    reference: str = ""
    letterhead: Sequence[str] = ()
    stamp: str = ""
    language: str = "en"
    logo: str = ""
    """In SVG."""
