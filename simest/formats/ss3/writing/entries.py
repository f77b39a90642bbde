"""An SS3 file that is read in order to be edited. Each number that it gives knows where it came from."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple, Self

from simest.formats.admb.remarks import Remarks
from simest.formats.admb.tokens import Row
from simest.formats.ss3.tokens import LenientTokens

_WORD = re.compile(r"\S+")


class Slot(NamedTuple):
    """The place of a number in a file."""

    file: "EditedFile"
    position: int

    def write(self, number: float) -> None:
        self.file.put(self.position, number)


class MissingRow(NamedTuple):
    """The place of a number that a table could give, in a row that it does not have."""

    file: "EditedFile"
    table: str
    template: str  # of the row, with {} for the number

    def write(self, number: float) -> None:
        self.file.append(self.table, self.template.format(as_word(number)))


class Entry(float):
    """A number, with its place. Arithmetic gives a plain float, so a setting that is one was copied from there."""

    __slots__ = ("slot",)
    slot: Slot | MissingRow

    @classmethod
    def at(cls, slot: Slot | MissingRow, number: float) -> Self:
        entry = cls(number)
        entry.slot = slot
        return entry


class WholeEntry(int):
    """The same for a whole number."""

    slot: Slot


class EditedFile(LenientTokens):
    """Edits go by the positions of the tokens as they were read. Comments and spacing stay as they are."""

    def __init__(self, path: Path, remarks: Remarks) -> None:
        super().__init__(path, remarks)
        self.positions: dict[str, int] = {}
        """Of the first token of each thing that was read, by the name that the reader gave it."""
        self.tables: dict[str, list[Row]] = defaultdict(list)
        """The rows of each table by that name, with the one that ends it."""
        self._words: dict[int, str] = {}
        self._new_lines: dict[int, list[str]] = defaultdict(list)  # by the number of the line that they follow

    def word(self, what: str) -> str:
        self.positions.setdefault(what, self._next)
        return super().word(what)

    def number(self, what: str) -> float:
        return Entry.at(Slot(self, self._next), super().number(what))

    def integer(self, what: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        entry = WholeEntry(super().integer(what, lowest, highest))
        entry.slot = Slot(self, self._next - 1)
        return entry

    def whole_row(self, width: int, what: str) -> Row:
        self.tables[what].append(row := super().whole_row(width, what))
        return row

    def word_at(self, position: int) -> str:
        return self._tokens[position].word

    def number_at(self, position: int) -> float:
        return self._parsed(self.word_at(position)) or 0.0

    def put(self, position: int, number: float) -> None:
        """A number that is there already keeps its spelling."""
        if not is_same(number, self.number_at(position)):
            self.replace(position, as_word(number))

    def replace(self, position: int, word: str) -> None:
        if word != self.word_at(position):
            self._words[position] = word

    def insert_before(self, position: int, line: str) -> None:
        """Add a line above that of a token."""
        self._new_lines[self._tokens[position].line - 1].append(line)

    def insert_after(self, position: int, line: str) -> None:
        self._new_lines[self._tokens[position].line].append(line)

    def append(self, table: str, line: str) -> None:
        self.insert_before(self.tables[table][-1].start, line)

    def comment_out(self, start: int, count: int) -> None:
        """Turn the lines of some tokens into comments."""
        for _, (first, *_) in self._by_line(range(start, start + count)):
            self.replace(first, f"# {self.word_at(first)}")

    @property
    def is_edited(self) -> bool:
        return bool(self._words or self._new_lines)

    def text(self) -> str:
        lines, changed = list(self._lines), {self._tokens[position].line for position in self._words}
        for number, positions in self._by_line(range(len(self._tokens))):
            if number in changed:
                lines[number - 1] = self._edited(lines[number - 1], positions)
        for number in sorted(self._new_lines, reverse=True):
            lines[number:number] = self._new_lines[number]
        return "\n".join(lines)

    def _by_line(self, positions: Iterable[int]) -> list[tuple[int, list[int]]]:
        groups = itertools.groupby(positions, lambda position: self._tokens[position].line)
        return [(number, list(group)) for number, group in groups]

    def _edited(self, line: str, positions: Collection[int]) -> str:
        entries, mark, comment = line.partition("#")
        words = (self._words.get(position, self.word_at(position)) for position in positions)
        return _WORD.sub(lambda _: next(words), entries) + mark + comment


def is_same(first: float, second: float) -> bool:
    """To the digits that are written."""
    return math.isclose(first, second, rel_tol=1e-11)


def as_word(number: float) -> str:
    return f"{number + 0.0:.12g}"


def as_line(*numbers: float) -> str:
    return " ".join(map(as_word, numbers))
