"""The control file while it is being read, with all that its sections share."""

from simest.formats.admb.par import ParFile
from simest.formats.admb.tokens import Place
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import LineDraft
from simest.formats.ss3.forecast import ForecastFile
from simest.formats.ss3.lines import Entries, Line, Rules, Variation
from simest.formats.ss3.phases import Phases
from simest.formats.ss3.starter import Starter
from simest.formats.ss3.tokens import LenientTokens

_PROFILED = -9999  # in place of a phase


class Control:
    """A line's `block` is its heading in the parameter file. It takes its value from that file, where there is one."""

    def __init__(
        self, tokens: LenientTokens, starter: Starter, data: DataFile, forecast: ForecastFile, par: ParFile | None
    ) -> None:
        self.starter, self.data, self.forecast, self.par = starter, data, forecast, par
        self.tokens, self.release = tokens, data.release
        self.draft = LineDraft(starter.path.parent)
        self.phases = Phases(starter.last_phase)
        self.lines: list[Line] = []
        """All that stand for a parameter by themselves, which those of its variation in time do not."""
        self.lines_in_par: list[Line] = []
        """All of them, in the order of their values in a parameter file."""
        self._rules = Rules(self.phases, starter.priors_on_fixed, starter.soft_bounds)

    @property
    def final_year(self) -> int:
        """Of the forecast."""
        return self.data.last_year + self.forecast.years

    def read_long(self, block: str, name: str) -> Line:
        """A line of 14 entries, whose last seven say how the parameter varies in time."""
        row = self.tokens.whole_row(14, f"the parameter {name}")
        line = self.make_line(row.place, block, name, Entries(*row.numbers[:7]))
        line.variation = Variation.of(row.numbers[7:])
        self.lines.append(line)
        return line

    def read_short(self, block: str, name: str) -> Line:
        row = self.tokens.whole_row(7, f"the parameter {name}")
        line = self.make_line(row.place, block, name, Entries(*row.numbers))
        self.lines.append(line)
        return line

    def make_line(self, place: Place, block: str, name: str, entries: Entries) -> Line:
        if entries.stated_phase == _PROFILED:
            place.refuse(f"profile values for {name}")
        (value,) = self.take_values(block, 1, entries.initial)
        self.lines_in_par.append(line := Line(place, name, block, self._rules, *entries, value=value))
        return line

    def take_values(self, block: str, count: int, otherwise: float = 0.0) -> list[float]:
        """The next of a block of the parameter file, where there is one."""
        return self.par.take(block, count) if self.par else [otherwise] * count
