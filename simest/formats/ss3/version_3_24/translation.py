"""One file's entries, as they are put into the order of 3.30."""

from collections.abc import Mapping
from typing import NamedTuple

from simest.formats.admb.tokens import END_OF_TABLE, Row, Token
from simest.formats.ss3.tokens import LenientTokens


class Entry(NamedTuple):
    word: str
    line: int
    origin: int | None = None  # the position of the token that it copies


class Translation:
    """`source` is the file of 3.24."""

    def __init__(self, source: LenientTokens) -> None:
        self.source = source
        self.entries: list[Entry] = []

    def add(self, *values: float | str, line: int | None = None) -> None:
        """Entries that the file does not have as they are. By default they belong to the line last read."""
        self.entries += [Entry(str(value), line or self.source.place.line) for value in values]

    def add_row(self, row: Row, first: int = 0, end: int | None = None) -> None:
        """Some columns of a row that was read."""
        columns = range(len(row.numbers))[first:end]
        self.entries += [Entry(repr(row.numbers[i]), row.place.line, row.start + i) for i in columns]

    def copy(self, count: int, what: str) -> list[float]:
        self.add_row(row := self.source.row(max(count, 0), what))
        return row.numbers

    def copy_integer(self, what: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        self.add(number := self.source.integer(what, lowest, highest))
        return number

    def end_table(self, width: int) -> None:
        self.add(END_OF_TABLE, *[0] * (width - 1))

    def finish(self) -> "TranslatedTokens":
        self.source.end()
        self.add(999)
        return TranslatedTokens(self.source, self.entries)


class TranslatedTokens(LenientTokens):
    """Their lines tell nothing of their layout, and they are written back into the file of 3.24."""

    def __init__(self, source: LenientTokens, entries: list[Entry]) -> None:
        super().__init__(source.path, source.remarks)
        self._source, self._entries = source, entries
        self._tokens = [Token(entry.word, entry.line) for entry in entries]

    @property
    def left_on_line(self) -> int:
        return 0

    @property
    def _line_goes_on(self) -> bool:
        return False

    def rewritten(self, words: Mapping[int, str]) -> str:
        origins = {self._entries[position].origin: word for position, word in words.items()}
        return self._source.rewritten({origin: word for origin, word in origins.items() if origin is not None})
