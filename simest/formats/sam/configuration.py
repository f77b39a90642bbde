"""`model.cfg`: blocks of numbers or words, each under a line `$name`."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from simest.errors import InputError
from simest.formats.sam.lowestoft import Line, lines_of

NO_KEY = -1

_HARMLESS = {"seasonTimes": ["0", "1"], "isFishingSeason": ["1"], "seasonFirstYear": ["-Inf"]}


class Configuration:
    """A block that is absent has its default. So has every block, where there is no file."""

    def __init__(self, path: Path | None, folder: Path) -> None:
        self.path = path or folder
        self._blocks: dict[str, list[Line]] = {}
        self._read: set[str] = set()
        block: list[Line] | None = None
        for line in lines_of(path) if path else []:
            if line.words[0].startswith("$"):
                if (name := line.words[0][1:]) in self._blocks:
                    raise line.error(f"${name} is repeated")
                block = self._blocks[name] = [line._replace(words=line.words[1:])] * (len(line.words) > 1)
            elif block is None:
                raise line.error("expected a line such as `$minAge` before any value")
            else:
                block.append(line)

    def error(self, name: str, cause: str) -> InputError:
        lines = self._blocks.get(name)
        return InputError(cause, self.path, f"${name}" + (f", line {lines[0].number}" if lines else ""))

    def has(self, name: str) -> bool:
        return bool(self._lines(name))

    def numbers(self, name: str, count: int, default: float) -> list[float]:
        """One value stands for all."""
        return self._spread(name, [each for line in self._lines(name) for each in line.numbers()] or [default], count)

    def listed(self, name: str) -> list[int]:
        """Any number of whole numbers, with `NO_KEY` for NA."""
        return [each for line in self._lines(name) for each in _keys(line)]

    def codes(self, name: str, count: int, default: int, known: Collection[int]) -> list[int]:
        found = self._spread(name, self.listed(name) or [default], count)
        self._check_known(name, found, known)
        return found

    def code(self, name: str, default: int, known: Collection[int]) -> int:
        return self.codes(name, 1, default, known)[0]

    def words(self, name: str, count: int, known: Sequence[str]) -> list[str]:
        """The first that is known is the default."""
        found = [word.strip("\"'") for line in self._lines(name) for word in line.words]
        self._check_known(name, found, known)
        return self._spread(name, found or [known[0]], count)

    def matrix(self, name: str, default: np.ndarray) -> np.ndarray:
        """Keys, with a row on each line. Surplus columns are dropped."""
        if not (lines := self._lines(name)):
            return default
        rows, columns = np.atleast_2d(default).shape
        if len(lines) != rows:
            raise self.error(name, f"expected {rows} rows, found {len(lines)}")
        for line in lines:
            if len(line.words) < columns:
                raise line.error(f"expected {columns} keys in each row of ${name}, found {len(line.words)}")
        return np.reshape([_keys(line)[:columns] for line in lines], default.shape)

    def rows(self, name: str, columns: int) -> list[list[int]]:
        return [line.whole_numbers(columns, f"whole numbers in each row of ${name}") for line in self._lines(name)]

    def refuse_the_rest(self) -> None:
        """A block that nothing has read must be switched off."""
        for name in (name for name in self._blocks if name not in self._read):
            words = [word for line in self._blocks[name] for word in line.words]
            off = ("-1", "NA") if name.startswith("key") else ("-1", "NA", "0")
            if words != _HARMLESS.get(name) and any(word not in off for word in words):
                raise self.error(name, "this option of SAM is not supported")

    def _lines(self, name: str) -> list[Line]:
        self._read.add(name)
        return self._blocks.get(name, [])

    def _spread(self, name: str, found: list, count: int) -> list:
        if len(found) not in (1, count):
            raise self.error(name, f"expected {count} value{'s' * (count > 1)}, found {len(found)}")
        return found * (count // len(found))

    def _check_known(self, name: str, found: Sequence[object], known: Collection[object]) -> None:
        for each in found:
            if each not in known:
                raise self.error(name, f"{each} is not supported; simest has {', '.join(map(str, known))}")


def _keys(line: Line) -> list[int]:
    words = [str(NO_KEY) if word.upper() == "NA" else word for word in line.words]
    return [max(key, NO_KEY) for key in line._replace(words=words).whole_numbers()]
