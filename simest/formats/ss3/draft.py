"""A draft of a model that also takes SS3's parameter lines."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from simest.formats.admb.draft import Draft
from simest.formats.ss3.lines import Line


class _Use(NamedTuple):
    """The parameter that a line becomes."""

    key: str
    negate: bool
    bounded: bool  # even where it is fixed
    further_settings: dict[str, Any]

    @property
    def is_variant(self) -> bool:
        return self.key.endswith(".male") or ".morphs." in self.key or ".seasons." in self.key


class LineDraft(Draft):
    """A parameter line becomes settings only at the end, since later entries can change its phase."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._uses: dict[Line, _Use] = {}
        self.offered: dict[Line, str] = {}
        """Lines that their values may switch off, each with the key that it has otherwise."""

    def put_line(
        self, key: str, line: Line, negate: bool = False, bounded: bool = False, **further_settings: Any
    ) -> None:
        keys = tuple(key.split("."))
        self._table(keys)  # now, so that parameters keep the order of the file
        self._places[keys] = (line.place,)
        self._uses[line] = _Use(key, negate, bounded, further_settings)

    def keys_of_lines(self) -> dict[Line, tuple[str, bool]]:
        """The key of each line's parameter, and whether that is minus the line's value."""
        return {line: (use.key, use.negate) for line, use in self._uses.items()}

    def keep_unused(self, all_lines: Iterable[Line]) -> None:
        for line in all_lines:
            if line not in self._uses:
                self._put_unused(line)

    def resolve(self, all_lines: Iterable[Line]) -> None:
        """Turn the lines into settings, once the whole file is read."""
        self.keep_unused(all_lines)
        for line, use in self._uses.items():
            settings = line.settings(bounded=use.bounded or use.is_variant, negate=use.negate)
            self._table(use.key.split(".")).update(settings | use.further_settings)

    def _put_unused(self, line: Line) -> None:
        """A line that has no use, but adds to the objective, is kept among the model's `parameters`."""
        if line.adds_to_objective:
            name = re.sub(r"\W+", "_", line.name).strip("_")
            self.put_line(f"parameters.unused_{name}_{line.place.line}", line)
            if line.phase and not line.is_penalised:
                line.fix()
        elif line.phase:
            self.note(f"SS3 estimates {line.name}, which has no effect on the model. Here it is left out.")
