"""The control file's catchability."""

from dataclasses import dataclass, replace

from simest.formats.admb.tokens import Place, Record
from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.releases import FLOATING_Q_KEEPS_LINK, FLOATING_Q_VARIES
from simest.formats.ss3.tokens import as_usual
from simest.formats.ss3.variation import Variations

_DEPLETION = 34  # among the units of an index
_SIMPLE, _MIRROR, _MIRROR_WITH_OFFSET = 1, 2, 4
_FURTHER_LINES = {
    _SIMPLE: (),
    _MIRROR: (),
    3: ("power",),
    _MIRROR_WITH_OFFSET: ("log_q_offset",),
    5: ("offset",),
    6: ("offset", "power"),
}


@dataclass
class _Setup(Record):
    fleet: int
    link: int
    link_info: int  # the fleet to mirror, or what an index of depletion does to the phases
    extra_sd: int
    mean_unbiased: int
    floats: int


class Catchabilities:
    """Reads the set-up and the lines of every fleet. They go into the model along with its index."""

    def __init__(self, control: Control, variations: Variations) -> None:
        self.control, self.draft, self.data = control, control.draft, control.data
        setups = control.tokens.records(_Setup, "the catchability set-up", last_below=1)
        self._setups = {self.data.position(setup.fleet, setup.place): setup for setup in setups}
        self._lines = {position: self._read_lines(position) for position in sorted(self._setups)}
        variations.read(lines["log_q"] for lines in self._lines.values())

    def floats(self, position: int) -> bool:
        """Whether SS3 solves for the catchability, and does not estimate it."""
        return position in self._setups and self._setups[position].floats > 0 and not self._is_depletion(position)

    def lines_of(self, position: int) -> list[Line]:
        return list(self._lines[position].values())

    def put(self, key: str, position: int, place: Place) -> None:
        """`key` is that of the fleet's index, and `place` that of one of its rows."""
        if position not in self._setups:
            name = self.data.gears[position].name
            raise place.error(f"{name} has an index, but no catchability in the control file")
        if self.floats(position):
            lines = self._put_floating(key, position)
        elif self._setups[position].link in (_MIRROR, _MIRROR_WITH_OFFSET):
            lines = self._put_mirror(key, position)
        else:
            lines = self._lines[position]
        for name, line in lines.items():
            self.draft.put_line(f"{key}.{name}", line)

    def _is_depletion(self, position: int) -> bool:
        return self.data.gears[position].index.units == _DEPLETION

    def _read_lines(self, position: int) -> dict[str, Line]:
        setup, name = self._setups[position], self.data.gears[position].name
        setup.link = as_usual(setup.link, "the catchability link", _FURTHER_LINES, lambda _: _SIMPLE, setup.place)
        keys = ["log_q", *_FURTHER_LINES[setup.link], *(["extra_sd"] if setup.extra_sd > 0 else [])]
        lines = {key: self.control.read_long("Q_parm", f"{key} of {name}") for key in keys}
        if self.floats(position) or self._is_depletion(position):
            lines["log_q"].fix()
        if self._is_depletion(position):
            self._shift_phases(setup)
        return lines

    def _shift_phases(self, setup: _Setup) -> None:
        """Unless told otherwise, SS3 first fits R₀ alone to an index of depletion."""
        if setup.link_info == 1:
            setup.place.refuse("a depletion index that ends the search after its first phase")
        if setup.link_info < 1:
            self.control.phases.delay = 1
            log_r0 = next(line for line in self.control.lines if line.block == "SRparm")
            log_r0.stated_phase = 0

    def _put_floating(self, key: str, position: int) -> dict[str, Line]:
        """Returns the lines that are still to be put."""
        setup, lines, name = self._setups[position], self._lines[position], self.data.gears[position].name
        self.draft.put(f"{key}.analytic_q", "mean" if setup.mean_unbiased else "median")
        release, log_q = self.control.release, lines["log_q"]
        link = {key: line for key, line in lines.items() if key in ("power", "offset")}
        if link and not release.has(FLOATING_Q_KEEPS_LINK):
            self.draft.note(f"The catchability of {name} floats, so its link has no effect, as in SS3.")
            link = {}
        if log_q.varies and not release.has(FLOATING_Q_VARIES):
            self.draft.note(f"The catchability of {name} floats, so its variation in time has no effect, as in SS3.")
            log_q = replace(log_q, in_time={})
            lines["log_q"].prior_type = 0  # its variation still counts in the objective; the prior goes with the copy
        return {"log_q": log_q} | link | _only_extra_sd(lines)

    def _put_mirror(self, key: str, position: int) -> dict[str, Line]:
        """Returns the lines that are still to be put."""
        setup, lines = self._setups[position], self._lines[position]
        other = setup.link_info - 1
        if other not in self._lines or setup.link_info > position or self.floats(other):
            raise setup.place.error("catchability can mirror only that of an earlier fleet, which must not float")
        if lines["log_q"].adds_to_objective or self._lines[other]["log_q"].varies:
            setup.place.refuse("a prior on mirrored catchability, or its variation in time,")
        target = f"data.{self.data.gears[other].name}_index.log_q"
        if "log_q_offset" in lines:
            self.draft.put_line(f"{key}.log_q", lines["log_q_offset"], relative_to=target, relation="add")
        else:
            self.draft.put(f"{key}.log_q", {"same_as": target}, setup.place)
        return _only_extra_sd(lines)


def _only_extra_sd(lines: dict[str, Line]) -> dict[str, Line]:
    return {key: line for key, line in lines.items() if key == "extra_sd"}
