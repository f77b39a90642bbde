"""What a reader has to tell of a model's files, kept until it has read them all."""

from pathlib import Path

from simest.errors import InputError, Problems


class Remarks:
    """`blockers` stop the model from being used. Notes say how an odd entry was taken."""

    def __init__(self) -> None:
        self.blockers = Problems()
        self._doubts: dict[Path, list[InputError]] = {}
        self._notes: dict[tuple[Path, str], tuple[str, set[int]]] = {}

    def note(self, path: Path, line: int, text: str, kind: str | None = None) -> None:
        """Of a file's notes of one kind, only the first is given in full. Without a kind, the text is its own."""
        _, lines = self._notes.setdefault((path, kind or text), (text, set()))
        lines.add(line)

    def doubt(self, path: Path, error: InputError) -> None:
        """Record a row that may have put the rest of a file out of step. All that is found after it is in doubt."""
        self._doubts.setdefault(path, [*self.blockers, error])

    def trust(self, path: Path) -> None:
        """For a file that ended where it should."""
        self._doubts.pop(path, None)

    def with_blockers(self, error: InputError) -> InputError:
        """An error that ended the reading, after all that was found before it."""
        return Problems(next(iter(self._doubts.values()), [*self.blockers, error])).error()

    @property
    def notes(self) -> list[str]:
        return [
            f"{path.name}, line {min(lines)}: {text}.{_more(len(lines) - 1)}"
            for (path, _), (text, lines) in self._notes.items()
        ]


def _more(count: int) -> str:
    if not count:
        return ""
    return " One more line is like it." if count == 1 else f" {count} more lines are like it."
