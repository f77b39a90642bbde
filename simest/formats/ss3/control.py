"""The control file while it is being read, with all that its sections share."""

from collections.abc import Sequence
from pathlib import Path

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.forecast import ForecastFile
from simest.formats.ss3.lines import Line, Rules, Variation
from simest.formats.ss3.par import ParFile
from simest.formats.ss3.phases import Phases
from simest.formats.ss3.starter import Starter
from simest.formats.ss3.tokens import Place, Tokens


class Control:
    """Each line takes its value from the parameter file, where there is one."""

    def __init__(
        self, starter: Starter, data: DataFile, forecast: ForecastFile, par: ParFile | None, folder: Path
    ) -> None:
        self.starter, self.data, self.forecast, self.par = starter, data, forecast, par
        self.tokens, self.draft, self.phases = Tokens(starter.control), Draft(folder), Phases(starter.last_phase)
        self.lines: list[Line] = []
        self._rules = Rules(self.phases, starter.priors_on_fixed, starter.soft_bounds)

    @property
    def final_year(self) -> int:
        """Of the forecast."""
        return self.data.last_year + self.forecast.years

    def long(self, block: str, name: str) -> Line:
        place, numbers = self.tokens.whole_row(14, f"the parameter {name}")[:2]
        self.lines.append(line := self.made(place, block, name, numbers[:7]))
        line.variation = Variation(*numbers[7:])
        return line

    def short(self, block: str, name: str) -> Line:
        place, numbers = self.tokens.whole_row(7, f"the parameter {name}")[:2]
        return self.made(place, block, name, numbers)

    def made(self, place: Place, block: str, name: str, numbers: Sequence[float]) -> Line:
        if numbers[6] == -9999:
            raise place.refusal(f"profile values for {name}")
        lower, upper, initial, mean, sd, prior, phase = numbers
        (value,) = self.values(block, 1, initial)
        return Line(place, name, block, self._rules, lower, upper, initial, mean, sd, prior, phase, value)

    def values(self, block: str, count: int, otherwise: float = 0.0) -> list[float]:
        return self.par.take(block, count) if self.par else [otherwise] * count
