"""An AD Model Builder .par file: blocks of values, each under a comment that names it."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path

from simest.errors import InputError
from simest.formats.admb.tokens import Place
from simest.formats.remedies import number_remedy
from simest.formats.text import parse_number, read_text

_HEADING = re.compile(r"\s*#\s*(?P<block>\w+)(\[\d+\])?:\s*")
_NO_PARAMETERS = ("dummy_parm", "checksum999")
_ALWAYS_WRITTEN = ("Fcast_recruitments", "Fcast_impl_error")  # by earlier versions, as zeros where a model has none
_OBJECTIVE = re.compile(r"\s*#.*Objective function value *= *(\S+)")


def stated_objective(path: Path) -> float | None:
    """That of the header, if the file has one."""
    found = _OBJECTIVE.match(read_text(path))
    return parse_number(found[1]) if found else None


class ParFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._blocks: dict[str, list[float]] = {}
        self._taken: Counter[str] = Counter()
        values = None
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            if heading := _HEADING.fullmatch(line):
                block = heading["block"].replace("SR_parm", "SRparm")  # as earlier versions of SS3 spell it
                values = self._blocks.setdefault(block, [])
            for word in line.partition("#")[0].split():
                if values is None or (value := parse_number(word)) is None:
                    found = f"found '{word[:40]}'{number_remedy(word)}"
                    raise Place(path, number).error(f"expected numbers under headings like '# MGparm[1]:', {found}")
                values.append(value)

    def count(self, block: str) -> int:
        return len(self._blocks.get(block, []))

    def take(self, block: str, count: int) -> list[float]:
        """The next values of a block. Each is taken once."""
        values = self._blocks.get(block, [])[self._taken[block] : self._taken[block] + count]
        if len(values) < count:
            raise InputError("has too few values for this model", self.path, block)
        self._taken[block] += count
        return values

    def rearrange(self, used: Collection[str], blocks: Mapping[str, list[float]]) -> None:
        """Put other blocks in place of some whose values have all been taken."""
        self.check_all_taken(used)
        self._blocks = {block: values for block, values in self._blocks.items() if block not in used} | dict(blocks)
        self._taken.clear()

    def check_all_taken(self, only: Collection[str] | None = None) -> None:
        for block, values in self._blocks.items():
            if only is not None and block not in only:
                continue
            left_over = values[self._taken[block] :]
            if left_over and block not in _NO_PARAMETERS and (any(left_over) or block not in _ALWAYS_WRITTEN):
                raise InputError(f"has {len(values)} values, but this model has {self._taken[block]}", self.path, block)
