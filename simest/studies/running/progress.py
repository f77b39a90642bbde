"""How a long job tells the user where it is."""

from typing import Protocol


class Progress(Protocol):
    def start(self, task: str, total: int | None = None) -> None:
        """Begin a task of `total` steps, or of an unknown number. That ends the task before."""

    def advance(self, steps: int) -> None: ...

    def say(self, message: str) -> None: ...
