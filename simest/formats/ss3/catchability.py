"""The control file's catchability."""

from dataclasses import replace

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.tokens import Row
from simest.formats.ss3.variation import Variations

DEPLETION = 34
_MIRROR, _MIRROR_WITH_OFFSET = 2, 4
_FURTHER_LINES = {
    1: (),
    _MIRROR: (),
    3: ("power",),
    _MIRROR_WITH_OFFSET: ("log_q_offset",),
    5: ("offset",),
    6: ("offset", "power"),
}


def _without_link(lines: dict[str, Line]) -> dict[str, Line]:
    """The line that varies is left to count in the objective, apart from its own prior."""
    plain = {"log_q": replace(lines["log_q"], in_time={})}
    lines["log_q"].prior_type = 0
    return plain | {key: line for key, line in lines.items() if key == "extra_sd"}


class Catchabilities:
    def __init__(self, control: Control, variations: Variations) -> None:
        self.control, data = control, control.data
        self._setup = {data.gear(row, 0): row for row in control.tokens.rows(6, "the catchability set-up")}
        self._lines: dict[int, dict[str, Line]] = {}
        for position, row in sorted(self._setup.items()):
            if row.numbers[1] not in _FURTHER_LINES:
                raise row.place.refusal(f"catchability link type {row.numbers[1]:g}")
            keys = ["log_q", *_FURTHER_LINES[int(row.numbers[1])], *["extra_sd"] * (row.numbers[3] > 0)]
            self._lines[position] = {
                key: control.long("Q_parm", f"{key} of {data.gears[position].name}") for key in keys
            }
            if self._floats(position) or data.gears[position].index.numbers[1] == DEPLETION:
                self._lines[position]["log_q"].stated_phase = -1
            if data.gears[position].index.numbers[1] == DEPLETION:
                self._depletion(row)
        variations.read(lines["log_q"] for lines in self._lines.values())

    def is_analytic(self, position: int) -> bool:
        return position in self._setup and self._floats(position)

    def put(self, key: str, position: int, row: Row) -> None:
        """`key` is that of the fleet's index, and `row` is one of its rows."""
        control, draft, name = self.control, self.control.draft, self.control.data.gears[position].name
        if position not in self._setup:
            raise row.place.error(f"{name} has an index, but no catchability in the control file")
        place, (_, link, other, _, mean_unbiased, _) = self._setup[position][:2]
        lines = dict(self._lines[position])
        if self._floats(position):
            draft.put(f"{key}.analytic_q", "mean" if mean_unbiased else "median")
            if link != 1 or lines["log_q"].varies:
                draft.note(f"The catchability of {name} floats, so its link and variation have no effect, as in SS3.")
                lines = _without_link(lines)
        elif link in (_MIRROR, _MIRROR_WITH_OFFSET):
            own, mirrored = lines.pop("log_q"), self._lines.get(int(other) - 1, {}).get("log_q")
            if not mirrored or other > position or self._floats(int(other) - 1):
                raise place.error("catchability can mirror only that of an earlier fleet, which must not float")
            if own.counts or mirrored.varies:
                raise place.refusal("a prior on mirrored catchability, or its variation in time,")
            target = f"data.{control.data.gears[int(other) - 1].name}_index.log_q"
            if offset := lines.pop("log_q_offset", None):
                draft.put_line(f"{key}.log_q", offset, relative_to=target, relation="add")
            else:
                draft.put(f"{key}.log_q", {"same_as": target}, place)
        for each, line in lines.items():
            draft.put_line(f"{key}.{each}", line)

    def _floats(self, position: int) -> bool:
        return self._setup[position].numbers[5] > 0 and self.control.data.gears[position].index.numbers[1] != DEPLETION

    def _depletion(self, row: Row) -> None:
        """Unless told otherwise, SS3 first fits R₀ alone to such an index."""
        if row.numbers[2] == 1:
            raise row.place.refusal("a depletion index that ends the search after its first phase")
        if row.numbers[2] < 1:
            self.control.phases.delay = 1
            next(line for line in self.control.lines if line.block == "SRparm").stated_phase = 0
