"""The one error that bad input raises, and the one that `strict` does."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Any

_MOST_PROBLEMS = 100


class InputError(ValueError):
    """Input that simest cannot use. It is a `ValueError` whose message names the file, the place and the cause.

    Attributes
    ----------
    cause : str
        What is wrong, and often how to put it right.
    file : str, path or None
        The file at fault, if there is one.
    place : str or None
        The line, key or argument at fault, if it is known.
    """

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        self.cause, self.file, self.place = cause, file, place
        self._parts: Sequence[InputError] = ()
        super().__init__(": ".join(str(part) for part in (file, place, cause) if part))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.cause, self.file, self.place)

    @property
    def problems(self) -> Sequence["InputError"]:
        """Each of the problems that the message lists."""
        return self._parts or [self]

    def within(self, file: str | PathLike[str] | None = None, place: str | None = None) -> "InputError":
        """The same error, as seen from the file or the key that led to it."""
        if self._parts:
            return Problems(each.within(file, place) for each in self._parts).error()
        if self.file:
            return InputError(str(self), file, place) if file and file != self.file else self
        return InputError(self.cause, file, ": ".join(part for part in (place, self.place) if part))


class FailureError(RuntimeError):
    """The failure of a fit, a replicate or a chain, raised only under `strict=True`.

    Attributes
    ----------
    result : Result or pandas.DataFrame
        What the function would have returned. Its files are already written.
    """

    def __init__(self, cause: str, result: Any = None) -> None:
        super().__init__(cause)
        self.result = result


class Problems:
    """Collects errors, so that a user can mend them all in one go."""

    def __init__(self, errors: Iterable[InputError] = ()) -> None:
        self._found: dict[str, InputError] = {}
        for error in errors:
            self.add(error)

    def __iter__(self) -> Iterator[InputError]:
        return iter(self._found.values())

    def __len__(self) -> int:
        return len(self._found)

    def add(self, error: InputError) -> None:
        for problem in error.problems:
            if len(self) <= _MOST_PROBLEMS:
                self._found.setdefault(str(problem), problem)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """An error inside is added, and what follows the block goes on."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def error(self) -> InputError:
        """All of them as one, with a line for each."""
        first, *others = self
        lines = [first.cause, *map(str, others[: _MOST_PROBLEMS - 1]), *["and more"] * (len(self) > _MOST_PROBLEMS)]
        error = InputError("\n".join(lines), first.file, first.place)
        error._parts = list(self) if others else ()
        return error


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choices."""
    choices = sorted(known)
    in_other_case = [each for each in choices if each.lower() == word.lower()]
    if nearest := in_other_case or difflib.get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    if not choices:
        return "there are none to choose from"
    return "choose from " + ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")
