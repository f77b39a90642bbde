"""What a page is made of. Every string is plain text, which the template escapes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Item = TypeVar("Item")
Draw = Callable[["Axes"], object]

LONG_TABLE = 25  # rows; a longer table of details starts folded
NARROW, WIDE = 3.9, 5.8  # inches; a page has room for three narrow panels side by side, or two wide ones


class Pen(NamedTuple):
    """The colour and marker of one series. Series differ in shape as well as colour, for pages printed in grey."""

    colour: str
    marker: str
    symbol: str  # the marker, as a character
    filled: bool = True


class Panel(NamedTuple):
    """One pair of axes. Nothing is drawn until a page or `simest.plot` asks for it."""

    title: str
    x_label: str
    y_label: str  # empty where the rows are named inside the axes
    draw: Draw
    height: float  # inches
    choices: Mapping[str, str]  # the arguments of `simest.plot` that pick it
    width: float = NARROW


@dataclass
class Gallery:
    """A figure. On a page each panel is an image of its own, so that panels stack on a narrow screen and stay legible.

    Titles and the key are text of the page, where a long name can wrap. A page shows the first `most_panels`.
    """

    title: str
    caption: str
    key: Mapping[str, Pen] = field(default_factory=dict)
    panels: list[Panel] = field(default_factory=list)
    most_panels: int = 12
    is_main: bool = False  # the one that a notebook shows; otherwise the first
    is_wide: bool = False
    folded: bool = False  # it opens on a click

    def add(self, title: str, x_label: str, y_label: str, draw: Draw, *, height: float = 2.5, **choices: str) -> None:
        self.panels.append(Panel(title, x_label, y_label, draw, height, choices, WIDE if self.is_wide else NARROW))

    def keep_first(self, most: int, items: Iterable[Item], plural: str) -> list[Item]:
        """The first `most` of the items. If any are left out, a remark is added to the caption."""
        every = list(items)
        remark = f" Only the first {most} of {len(every)} {plural} are drawn."
        if len(every) > most and remark not in self.caption:
            self.caption += remark
        return every[:most]


class Shaded(NamedTuple):
    """An entry of a table that is more than plain text."""

    text: str
    small: str = ""  # in small print, below it
    tone: str = ""  # its background, as a class of the style sheet
    pen: Pen | None = None  # whose symbol stands in front


@dataclass
class Table:
    """A table on a page.

    The first `word_columns` hold words, and the rest numbers. A `folded` table opens on a click.
    """

    most_rows: ClassVar[int] = 600

    title: str
    columns: Sequence[str | Shaded]
    rows: Sequence[Sequence[str | Shaded]]
    caption: str = ""
    _: KW_ONLY
    word_columns: int = 1
    folded: bool = False
    keep_if_empty: bool = False  # its caption then says that there is nothing


@dataclass
class Overview:
    """The screen that a closed loop's report opens with."""

    question: str
    conclusion: Sequence[str]
    warnings: Sequence[str]
    table: Table
    meanings: Mapping[str, str]  # of the table's metrics
    figure: Gallery


@dataclass
class Section:
    """A part of a page, under one heading. Empty figures and tables are dropped."""

    title: str
    sentences: Sequence[str] = ()
    figures: Sequence[Gallery] = ()
    tables: Sequence[Table] = ()
    _: KW_ONLY
    overview: Overview | None = None
    folded_sentences: str = ""  # the title under which the sentences fold away, if they do
    tables_first: bool = False

    def __post_init__(self) -> None:
        self.figures = [figure for figure in self.figures if figure.panels]
        self.tables = [table for table in self.tables if table.rows or table.keep_if_empty]

    def __bool__(self) -> bool:
        return bool(self.sentences or self.figures or self.tables or self.overview)


@dataclass
class Contents:
    """What one fit or one study brings to a page. Empty figures and tables are dropped, and long figures cut."""

    title: str
    description: str
    figures: list[Gallery]
    tables: list[Table]
    notes: list[str]
    audit: Table | None = None
    overview: Overview | None = None
    sections: Sequence[Section] = ()  # the figures and tables by subject, where they are not simply listed

    def __post_init__(self) -> None:
        self.figures = [figure for figure in self.figures if figure.panels]
        for figure in self.figures:
            figure.panels = figure.keep_first(figure.most_panels, figure.panels, "panels")
        self.tables = [table for table in self.tables if table.rows]
