"""The control file's stock-recruit curve and deviations."""

import numpy as np

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.lines import LineReader
from simest.formats.ss3.starter import Forecast
from simest.formats.ss3.tokens import Row, Tokens

_SPAWNING_OFFSET = 0.1
_EVERY_DEVIATION, _NO_RAMP, _NO_CORRECTION = -1, -2, -3  # in place of the largest bias correction


def read_recruitment(tokens: Tokens, lines: LineReader, data: DataFile, forecast: Forecast, draft: Draft) -> None:
    tokens.option("the spawner-recruitment option", (3,))
    initial = "equilibrium" if tokens.option("steepness in the initial equilibrium", (0, 1)) else "unfished"
    settings = {"kind": "beverton_holt", "initial": initial, "spawning_offset": _SPAWNING_OFFSET}
    draft.put("recruitment", settings, tokens.place)
    tokens.number("the unused spawner-recruitment option")
    for key, name in (("log_r0", "SR_LN(R0)"), ("steepness", "SR_BH_steep"), ("sigma", "SR_sigmaR")):
        draft.put_line(f"recruitment.{key}", lines.long("SRparm", name))
    for name in ("SR_regime", "SR_autocorr"):
        line = lines.long("SRparm", name)
        line.require_fixed_at(0)
        line.require_idle()
    _Deviations(tokens, lines, data, draft).put(forecast)


class _Deviations:
    """The early, main and late series, and the ramp of their bias correction."""

    def __init__(self, tokens: Tokens, lines: LineReader, data: DataFile, draft: Draft) -> None:
        self.lines, self.draft, self.last_year = lines, draft, data.last_year
        self.kind = tokens.option("do_recdev", (0, 1, 2))
        self.earliest = data.first_year - data.last_age
        self.first = max(tokens.integer("the first year of main deviations"), self.earliest)
        self.last = min(tokens.integer("the last year of main deviations"), data.last_year)
        self.phase, self.place = tokens.integer("the phase of the deviations"), tokens.place

        self.early_start, self.early_phase, self.late_phase, self.late_weight = 0, -1, 0, 1.0
        self.ramp = Row(self.place, [data.first_year - 1000, self.earliest, self.last, data.last_year + 1, 1])
        self.bounds = [-5.0, 5.0]
        if tokens.option("the switch for advanced recruitment options", (0, 1)):
            self._read_advanced(tokens)

    def put(self, forecast: Forecast) -> None:
        if self.last < self.last_year and not forecast.recruits_follow_curve:
            raise self.place.refusal("years after the main deviations whose base recruitment is not the curve's")
        if self.kind == 0:
            if self.early_start:
                raise self.place.refusal("early deviations without main deviations")
            self.lines.phases.enter(self.phase)  # SS3's search runs to this phase, even with nothing in it
            return
        if self.first > self.last:
            raise self.place.error(f"the main deviations start in {self.first}, after they end in {self.last}")
        if self.early_start:
            self._put_early()
        self._put_main()
        if forecast.has_forecast:
            self._put_late()
        if (largest := self.ramp.numbers[-1]) not in (_EVERY_DEVIATION, _NO_RAMP, _NO_CORRECTION):
            settings = {"years": self.ramp.numbers[:-1], "maximum": largest}
            self.draft.put("recruitment.bias_ramp", settings, self.ramp.place)

    def _read_advanced(self, tokens: Tokens) -> None:
        self.early_start = tokens.integer("the first year of early deviations")
        self.early_phase = tokens.integer("the phase of early deviations")
        self.late_phase = tokens.integer("the phase of late deviations")
        self.late_weight = tokens.number("the lambda on late deviations")
        self.ramp = tokens.row(5, "the ramp of the bias correction")
        tokens.option("the period of recruitment cycles", (0,))
        self.bounds = tokens.numbers(2, "the deviations' bounds")
        tokens.option("the number of deviations to read", (0,))

    def _put_early(self) -> None:
        years = max(self.early_start + self.first * (self.early_start < 0), self.earliest), self.first - 1
        if years[0] > years[1]:
            raise self.place.error(f"the early deviations must start before the main ones, in {self.first}")
        phase = self.lines.phases.enter(self.early_phase)
        self._put("early_deviations", years, self._values("recdev_early", years), phase, self.early_phase)

    def _put_main(self) -> None:
        """SS3 centres deviations that sum to zero before it uses them, but only if it estimates them."""
        years, phase = (self.first, self.last), self.lines.phases.enter(self.phase)
        values, centred = self._values(f"recdev{self.kind}", years), self.kind == 1 and phase > 0
        self._put("deviations", years, values - values.mean() * centred, phase, self.phase)
        self.draft.put("recruitment.deviations.sum_to_zero", centred)

    def _put_late(self) -> None:
        """They share a phase with the forecast's deviations, so the search has that phase even without late years."""
        if self.ramp.numbers[-1] == _EVERY_DEVIATION and self.late_phase >= 0:
            raise self.ramp.place.refusal("max_bias_adj_in_MPD = -1, which corrects the forecast years too,")
        phases, years = self.lines.phases, (self.last + 1, self.last_year)
        phase = phases.enter(self.late_phase) if self.late_phase else phases.enter_after_all_others()
        if self.last < self.last_year:
            self._put("late_deviations", years, self._values("Fcast_recruitments", years), phase, self.late_phase)
            self.draft.put("recruitment.late_weight", self.late_weight)

    def _values(self, block: str, years: tuple[int, int]) -> np.ndarray:
        count = years[1] - years[0] + 1
        return np.array(self.lines.values(block, count) or [0.0] * count)

    def _put(self, key: str, years: tuple[int, int], values: np.ndarray, phase: int, stated_phase: int) -> None:
        settings = {"years": years, "value": values, "phase": phase, "lower": self.bounds[0], "upper": self.bounds[1]}
        settings["bias_corrected"] = stated_phase >= 0 and self.ramp.numbers[-1] != _NO_CORRECTION
        self.draft.put(f"recruitment.{key}", settings, self.place)
