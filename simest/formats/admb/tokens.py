"""An AD Model Builder input file as a stream of numbers, each of which knows its line."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from simest.errors import InputError
from simest.formats.admb.remarks import Remarks
from simest.formats.remedies import number_remedy
from simest.formats.text import parse_number, read_text

_LARGEST = 1e100
END_OF_TABLE, _END_OF_FILE = -9999, 999


class Place(NamedTuple):
    path: Path
    line: int
    remarks: Remarks | None = None  # of a reader that goes on past what it refuses

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, f"line {self.line}")

    def refusal(self, setting: str) -> InputError:
        return self.error(f"simest does not support {setting} yet")

    def refuse(self, setting: str) -> None:
        """For a setting after which the files can still be read, so that all such are listed together."""
        if not self.remarks:
            raise self.refusal(setting)
        self.remarks.blockers.add(self.refusal(setting))

    def note(self, text: str, kind: str | None = None) -> None:
        if self.remarks:
            self.remarks.note(self.path, self.line, text, kind)


class Row(NamedTuple):
    place: Place
    numbers: list[float]
    start: int = -1  # the position of its first token in the file


@dataclass
class Record:
    """A row whose columns have names: the fields of a subclass, in order. A last field `bins` takes all that remain."""

    place: Place
    start: int  # the position of its first token in the file

    @classmethod
    def columns(cls) -> list[str]:
        return [field.name for field in fields(cls)[len(fields(Record)) :]]

    @classmethod
    def width(cls, bins: int = 0) -> int:
        return sum(bins if name == "bins" else 1 for name in cls.columns())

    @classmethod
    def of(cls, row: Row) -> Self:
        entries = {name: row.numbers[i:] if name == "bins" else row.numbers[i] for i, name in enumerate(cls.columns())}
        return cls(row.place, row.start, **entries)

    def position(self, column: str) -> int:
        """Of a column's token in the file, as `Tokens.rewritten` counts them."""
        return self.start + self.columns().index(column)


R = TypeVar("R", bound=Record)


class Token(NamedTuple):
    word: str
    line: int


class Tokens:
    """Each method is told what it reads, for its error messages."""

    def __init__(self, path: Path, commas: bool = False) -> None:
        """With `commas`, those separate entries too."""
        self.path, self._next = path, 0
        self._lines = read_text(path).split("\n")
        lines = enumerate((line.replace(",", " ") if commas else line for line in self._lines), start=1)
        self._tokens = [Token(word, number) for number, line in lines for word in line.partition("#")[0].split()]

    @property
    def place(self) -> Place:
        """Of the token last read."""
        return Place(self.path, self._tokens[max(self._next - 1, 0)].line if self._tokens else 1)

    @property
    def is_finished(self) -> bool:
        return self._next == len(self._tokens)

    def word(self, what: str) -> str:
        if self.is_finished:
            raise self.place.error(f"the file ends before {what}")
        self._next += 1
        return self._tokens[self._next - 1].word

    def number(self, what: str) -> float:
        word = self.word(what)
        if (number := self._parsed(word)) is None:
            raise self.place.error(f"expected a number for {what}, found '{word[:40]}'{number_remedy(word)}")
        if abs(number) > _LARGEST:
            raise self.place.error(f"{word[:40]} is too large for {what}")
        return number

    def integer(self, what: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        number = self.number(what)
        if number != int(number):
            raise self.place.error(f"expected a whole number for {what}, found {number:g}")
        return self._within(int(number), what, lowest, highest)

    def option(self, what: str, supported: Collection[float]) -> int:
        """An option code, refused unless it is one of those supported."""
        code = self.number(what)
        if code not in supported:
            raise self.place.refusal(self._unsupported(what, code, supported))
        return int(code)

    def switch(self, what: str) -> bool:
        return self.option(what, (0, 1)) == 1

    def row(self, count: int, what: str) -> Row:
        if count == 0:
            return Row(self.place, [])
        start, first = self._next, self.number(what)
        return Row(self.place, [first, *(self.number(what) for _ in range(count - 1))], start)

    def numbers(self, count: int, what: str) -> list[float]:
        return self.row(count, what).numbers

    def whole_row(self, width: int, what: str) -> Row:
        """It may wrap over lines. One that wraps and then stops in mid-line has taken entries from the next."""
        row = self.row(width, what)
        if self._line_goes_on and self.place.line != row.place.line:
            raise row.place.error(f"expected {width} numbers in this row of {what}")
        return row

    def rows(self, width: int, what: str) -> Iterator[Row]:
        """Up to the row that starts with -9999."""
        while (row := self.whole_row(width, what)).numbers[0] != END_OF_TABLE:
            if self._line_goes_on:
                raise row.place.error(f"expected {width} numbers in this row of {what}, and found more")
            yield row

    def record(self, kind: type[R], what: str) -> R:
        return kind.of(self.row(kind.width(), what))

    def records(self, kind: type[R], what: str, bins: int = 0) -> Iterator[R]:
        """Up to the row that starts with -9999."""
        return map(kind.of, self.rows(kind.width(bins), what))

    def ahead(self, skipped: int) -> float | None:
        """A number that is yet to be read, if there is one there."""
        position = self._next + skipped
        return parse_number(self._tokens[position].word) if position < len(self._tokens) else None

    @property
    def left_on_line(self) -> int:
        """How many tokens the line of the next one has, from that one on. It tells the layouts of versions apart."""
        lines = [token.line for token in self._tokens[self._next : self._next + 100]]
        return lines.count(lines[0]) if lines else 0

    @property
    def _line_goes_on(self) -> bool:
        return self._next < len(self._tokens) and self._tokens[self._next].line == self.place.line

    def rewritten(self, words: Mapping[int, str]) -> str:
        """The text of the file, with some tokens replaced, by position. A line that changes keeps its comment."""
        lines, changed = list(self._lines), {self._tokens[position].line for position in words}
        for number, positions in itertools.groupby(range(len(self._tokens)), lambda each: self._tokens[each].line):
            if number in changed:
                _, mark, comment = lines[number - 1].partition("#")
                entries = " ".join(words.get(position, self._tokens[position].word) for position in positions)
                lines[number - 1] = f"{entries} {mark}{comment}".rstrip()
        return "\n".join(lines)

    def end(self) -> None:
        if (number := self.number("the closing 999")) != _END_OF_FILE:
            raise self.place.error(f"expected the closing 999, found {number:g}; an entry above is missing or extra")

    def _parsed(self, word: str) -> float | None:
        return parse_number(word)

    def _within(self, number: int, what: str, lowest: int, highest: int) -> int:
        if not lowest <= number <= highest:
            raise self.place.error(f"{what} must be from {lowest} to {highest}, not {number:g}")
        return number

    @staticmethod
    def _unsupported(what: str, code: float, supported: Collection[float]) -> str:
        return f"{what} = {code:g} (it reads {', '.join(f'{each:g}' for each in supported)})"
