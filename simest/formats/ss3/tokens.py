"""An SS3 input file, read as leniently as SS3 reads it. Each odd entry that is let pass gets a note."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import fields
from pathlib import Path

from simest.formats.admb.remarks import Remarks
from simest.formats.admb.tokens import END_OF_TABLE, Place, R, Row, Tokens
from simest.formats.text import parse_number

_LEADING_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?(?![\d.]*e)", re.IGNORECASE | re.ASCII)


class LenientTokens(Tokens):
    """A row need not fill its line, since SS3 takes no notice of line ends."""

    def __init__(self, path: Path, remarks: Remarks) -> None:
        super().__init__(path)
        self.remarks = remarks

    @property
    def place(self) -> Place:
        return super().place._replace(remarks=self.remarks)

    def integer(self, what: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        return self._within(whole(self.number(what), what, self.place), what, lowest, highest)

    def option(self, what: str, supported: Collection[float], meanwhile: int | None = None) -> int:
        """Where the rest of the file can be read all the same, `meanwhile` stands for a code that is refused."""
        code = whole(self.number(what), what, self.place)
        if code in supported:
            return code
        if meanwhile is None:
            raise self.place.refusal(self._unsupported(what, code, supported))
        self.place.refuse(self._unsupported(what, code, supported))
        return meanwhile

    def switch(self, what: str) -> bool:
        """One that must be just 0 or 1, since SS3 would use any other number as a factor."""
        return super().option(what, (0, 1)) == 1

    def coded(self, what: str, usual: Collection[int], meaning: Callable[[int], int]) -> int:
        """An option for which SS3 takes any number. `meaning` gives the usual code that another one acts as."""
        return as_usual(whole(self.number(what), what, self.place), what, usual, meaning, self.place)

    def is_on(self, what: str) -> bool:
        """A switch that any number above 0 turns on."""
        return self.coded(what, (0, 1), lambda code: int(code > 0)) == 1

    def whole_row(self, width: int, what: str) -> Row:
        row = self.row(width, what)
        if self._line_goes_on and self.place.line != row.place.line:
            self._doubt(row, f"expected {width} numbers in this row of {what}")
        return row

    def rows(self, width: int, what: str, last_below: float | None = None) -> Iterator[Row]:
        """Up to the row that starts with -9999, or else with a number below `last_below`."""
        while True:
            row = self.whole_row(width, what)
            if row.numbers[0] == END_OF_TABLE or (last_below is not None and row.numbers[0] < last_below):
                return
            if self._line_goes_on:
                self._doubt(row, f"expected {width} numbers in this row of {what}, and found more")
            yield row

    def record(self, kind: type[R], what: str) -> R:
        return as_record(kind, self.row(kind.width(), what))

    def records(self, kind: type[R], what: str, bins: int = 0, last_below: float | None = None) -> Iterator[R]:
        return (as_record(kind, row) for row in self.rows(kind.width(bins), what, last_below))

    def end(self) -> None:
        super().end()
        self.remarks.trust(self.path)

    def _parsed(self, word: str) -> float | None:
        """SS3 reads a word as far as it is a number."""
        number = parse_number(word)
        if number is None and (leading := _LEADING_NUMBER.match(word)):
            number = parse_number(leading[0])
            self.place.note(f"'{word[:40]}' is read as {leading[0][:40]}, as it is by SS3", kind="stray characters")
        return number

    def _doubt(self, row: Row, cause: str) -> None:
        """Such a row is the likely cause if the file cannot be read to its end."""
        self.remarks.doubt(self.path, row.place.error(cause))
        row.place.note(f"{cause}; like SS3, simest reads on as if the line ended with the row", kind="row")


OpenFile = Callable[[Path, Remarks], LenientTokens]


def whole(number: float, what: str, place: Place) -> int:
    """SS3 drops the fraction of what should be a whole number."""
    if number != int(number):
        place.note(f"{what} is {number:g}, which SS3 takes as {int(number)}", kind=what)
    return int(number)


def as_usual(code: int, what: str, usual: Collection[int], meaning: Callable[[int], int], place: Place) -> int:
    """The code itself if it is a usual one, and otherwise the one that SS3 takes it for."""
    if code in usual:
        return code
    place.note(f"{what} is {code}, which SS3 takes as {meaning(code)}")
    return meaning(code)


def as_record(kind: type[R], row: Row) -> R:
    """The columns that are declared `int` lose their fractions."""
    record = kind.of(row)
    for field in fields(kind):
        if field.type is int and field.name != "start":
            what = f"the {field.name.replace('_', ' ')}"
            setattr(record, field.name, whole(getattr(record, field.name), what, row.place))
    return record
