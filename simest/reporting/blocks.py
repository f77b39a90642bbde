"""What a page is made of. Every string is plain text, which the template escapes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeVar

Item = TypeVar("Item")


class Panel(NamedTuple):
    title: str
    description: str  # for a reader who cannot see it
    image: str  # a data URI


class KeyEntry(NamedTuple):
    symbol: str
    colour: str
    label: str


@dataclass
class Gallery:
    """A figure. Each panel is an image of its own, so that panels stack on a narrow screen and stay legible.

    Titles and the key are text of the page, where a long name can wrap.
    """

    title: str
    caption: str
    key: Sequence[KeyEntry] = ()
    panels: list[Panel] = field(default_factory=list)

    def first(self, most: int, items: Iterable[Item], plural: str) -> list[Item]:
        """At most so many of the items. The caption says if any are left out."""
        every = list(items)
        remark = f" Only the first {most} of {len(every)} {plural} are drawn."
        if len(every) > most and remark not in self.caption:
            self.caption += remark
        return every[:most]


@dataclass
class Table:
    """The first `labels` columns hold words, and the rest numbers."""

    most_rows: ClassVar[int] = 600

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    folded: bool = False


@dataclass
class Section:
    title: str
    sentences: Sequence[str] = ()
    figures: Sequence[Gallery] = ()
    tables: Sequence[Table] = ()


@dataclass
class Contents:
    """What one fit or one study brings to a page."""

    title: str
    description: str
    figures: list[Gallery]
    tables: list[Table]
    notes: list[str]
    audit: Table | None = None

    def __post_init__(self) -> None:
        self.figures = [figure for figure in self.figures if figure.panels]
        self.tables = [table for table in self.tables if table.rows]
