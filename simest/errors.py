"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable
from os import PathLike


class InputError(ValueError):
    """Input that simest cannot use. The message names the file, the place in it, and the cause."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        self.cause, self.file, self.place = cause, file, place
        super().__init__(": ".join(str(part) for part in (file, place, cause) if part))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.cause, self.file, self.place)

    def within(self, file: str | PathLike[str] | None = None, place: str | None = None) -> "InputError":
        """The same error, as seen from the file or the key that led to it."""
        if self.file:
            return InputError(str(self), file, place) if file and file != self.file else self
        return InputError(self.cause, file, ": ".join(part for part in (place, self.place) if part))


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choices."""
    choices = sorted(known)
    if nearest := difflib.get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    if not choices:
        return "there are none to choose from"
    return "choose from " + ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")
