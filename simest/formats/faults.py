"""Finding every problem in some settings. Validation stops early, so each fault is put aside and it is run again."""

import re
from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple

from simest.errors import InputError, Problems
from simest.parameters.settings import Keys, Locate, S

_UNKNOWN_KEY = re.compile(r"unknown key; (?:did you mean '(\w+)')?")
_MOST_ROUNDS = 100

Change = Callable[[dict[str, Any]], dict[str, Any]]
"""From a table of settings to a changed copy, or to the same table where nothing changes."""


class Fault(NamedTuple):
    """A problem, with the setting and the row that it is in."""

    keys: Keys
    row: int | None
    problem: InputError


class FaultFinder(Generic[S]):
    """`raw` is never changed in place. What is put aside only serves to find more: the settings are still refused."""

    def __init__(self, kind: type[S], raw: dict[str, Any], locate: Locate, problems: Problems) -> None:
        self.kind, self.raw, self.locate, self.problems = kind, raw, locate, problems
        self.aside: set[Keys] = set()
        """Keys whose fault is on record. What is found beneath them may only follow from that."""

    def settings(self) -> S:
        """Raises all the problems, together with those that were noted earlier."""
        for _ in range(_MOST_ROUNDS):
            valid, faults = self.attempt(lambda locate: self.kind.read(self.raw, locate))
            if valid is not None and not self.problems:
                return valid
            if faults:
                faults += self.further_faults(faults)
            for fault in faults:
                if not self.follows(fault):
                    self.problems.add(fault.problem)
            if not self.put_aside(faults):
                break
        raise self.problems.error()

    def attempt(self, read: Callable[[Locate], Any]) -> tuple[Any, list[Fault]]:
        """What `read` returns, or else its faults."""
        places: dict[Any, tuple[Keys, int | None]] = {}

        def locate(keys: Keys, row: int | None) -> Any:
            places.setdefault(place := self.place(keys, row), (keys, row))
            return place

        try:
            return read(locate), []
        except InputError as error:
            return None, [Fault(*places.get((each.file, each.place), ((), None)), each) for each in error.problems]

    def place(self, keys: Keys, row: int | None) -> Any:
        """The file and the place in it."""
        return self.locate(keys, row)

    def further_faults(self, faults: list[Fault]) -> Iterator[Fault]:
        """Those that can be found without waiting for these to be put aside."""
        yield from ()

    def follows(self, fault: Fault) -> bool:
        """Whether it may only follow from one that is on record."""
        return any(fault.keys[: len(keys)] == keys for keys in self.aside)

    def put_aside(self, faults: list[Fault]) -> bool:
        """Whether anything changed. A misspelt key is taken for the one that was suggested."""
        before = self.raw
        for fault in faults:
            if (match := _UNKNOWN_KEY.match(fault.problem.cause)) and fault.keys:
                self.raw = changed(self.raw, fault.keys[:-1], _renaming(fault.keys[-1], match[1]))
        return self.raw is not before


def changed(raw: Any, keys: Keys, change: Change) -> Any:
    """A copy with the table at some keys changed; or `raw` itself, if there is no such table or no change."""
    if not isinstance(raw, dict) or (keys and keys[0] not in raw):
        return raw
    if not keys:
        return change(raw)
    inner = changed(raw[keys[0]], keys[1:], change)
    return raw if inner is raw[keys[0]] else {**raw, keys[0]: inner}


def without(name: str) -> Change:
    return _renaming(name, None)


def _renaming(old: str, new: str | None) -> Change:
    def rename(table: dict[str, Any]) -> dict[str, Any]:
        if old not in table:
            return table
        others = {key: value for key, value in table.items() if key != old}
        return {new: table[old], **others} if new else others

    return rename
