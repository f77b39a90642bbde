"""The control file's stock-recruit curve and deviations."""

from typing import Any

import numpy as np

from simest.formats.ss3.control import Control
from simest.formats.ss3.tokens import Row
from simest.formats.ss3.variation import Variations

FROM_R0 = 3  # the kind of deviations that count from R₀, and not from the curve
_SPAWNING_OFFSET = 0.1
_EVERY_DEVIATION, _NO_RAMP, _NO_CORRECTION = -1, -2, -3  # in place of the largest bias correction
_NEGLIGIBLE = 1e-6  # a forecast's deviation that adds nothing to the objective
_CURVES: dict[int, tuple[dict[str, Any], tuple[str | None, ...]]] = {
    2: ({"kind": "ricker"}, ("compensation",)),
    3: ({"kind": "beverton_holt"}, ("steepness",)),
    4: ({"kind": "constant"}, (None,)),
    5: ({"kind": "hockey_stick"}, ("breakpoint", "floor")),
    6: ({"kind": "beverton_holt", "flat_top": True}, ("steepness",)),
    7: ({"kind": "survival"}, ("z_fraction", "shape")),
    8: ({"kind": "shepherd"}, ("steepness", "shape")),
    9: ({"kind": "ricker_power"}, ("steepness", "shape")),
}


class Recruitment:
    """The curve, the early, main, late and forecast deviations, and the ramp of their bias correction."""

    def __init__(self, control: Control, variations: Variations) -> None:
        self.control, self.draft, tokens, data = control, control.draft, control.tokens, control.data
        self._read_curve(variations)
        self.kind = tokens.option("do_recdev", (0, 1, 2, FROM_R0))
        self.earliest = data.first_year - data.last_age
        self.first = max(tokens.integer("the first year of main deviations"), self.earliest)
        self.last = min(tokens.integer("the last year of main deviations"), data.last_fitted_year)
        self.phase, self.place = tokens.integer("the phase of the deviations"), tokens.place

        self.early_start, self.early_phase, self.late_phase, self.late_weight = 0, -1, 0, 1.0
        self.ramp = Row(self.place, [data.first_year - 1000, self.earliest, self.last, data.last_year + 1, 1])
        self.bounds, self.listed = [-5.0, 5.0], dict[int, float]()
        if tokens.option("the switch for advanced recruitment options", (0, 1)):
            self._read_advanced()

    def put_deviations(self) -> None:
        """Once the phases are settled."""
        control, base = self.control, self.control.forecast.later_base
        control.phases.enter(self.phase)  # SS3's search runs to this phase, even with nothing in it
        if self.kind == 0 and self.early_start:
            raise self.place.refusal("early deviations without main deviations")
        if base and self._curve != 7:
            self.draft.put("recruitment.later_base", base, control.forecast.place)
            if self.kind == 0:
                self._put("deviations", (self.last, self.last), np.zeros(1), 0, -1)
        if control.forecast.years:
            self._put_implementation_errors()
        if self.kind == 0:
            return
        if self.first > self.last:
            raise self.place.error(f"the main deviations start in {self.first}, after they end in {self.last}")
        if self.early_start:
            self._put_early()
        self._put_main()
        if control.forecast.years:
            self._put_later()
        start, full, last_full, end, largest = self.ramp.numbers
        if largest not in (_EVERY_DEVIATION, _NO_RAMP, _NO_CORRECTION):
            years = start, max(start, full), last_full, max(last_full, end)  # a side that runs backwards is a step
            self.draft.put("recruitment.bias_ramp", {"years": years, "maximum": largest}, self.ramp.place)

    def _read_curve(self, variations: Variations) -> None:
        control, tokens, draft = self.control, self.control.tokens, self.draft
        self._curve = tokens.option("the spawner-recruitment option", _CURVES)
        settings, keys = _CURVES[self._curve]
        initial = "equilibrium" if tokens.option("steepness in the initial equilibrium", (0, 1)) else "unfished"
        draft.put("recruitment", {**settings, "initial": initial, "spawning_offset": _SPAWNING_OFFSET}, tokens.place)
        tokens.number("the unused spawner-recruitment option")
        self.curve_lines = [
            control.long("SRparm", "SR_LN(R0)"),
            *(control.long("SRparm", f"SR_{key or 'null'}") for key in keys),
        ]
        sigma, regime, rho = (control.long("SRparm", name) for name in ("SR_sigmaR", "SR_regime", "SR_autocorr"))
        variations.read([*self.curve_lines, regime])
        for key, line in zip(("log_r0", *keys, "sigma"), (*self.curve_lines, sigma), strict=True):
            if key:
                draft.put_line(f"recruitment.{key}", line)
        self.has_regime = bool(regime.value or regime.stated_phase >= 0 or regime.varies)
        self.autocorrelated = bool(rho.initial or rho.stated_phase > 0)
        if self.has_regime and self._curve == 7:
            raise regime.place.refusal("a regime in survival-based recruitment")
        for key, line, used in (("regime", regime, self.has_regime), ("autocorrelation", rho, self.autocorrelated)):
            if used:
                draft.put_line(f"recruitment.{key}", line)
        r0, *others = self.curve_lines
        for line in (
            line for line in others if r0.varies and line.varies and line.years_of_change != r0.years_of_change
        ):
            raise line.place.refusal(f"variation in {line.name} in other years than that in R0")  # SS3 would hold R0
        if self.curve_varies:
            draft.put("recruitment.unfished_from", "base")

    @property
    def curve_varies(self) -> bool:
        return any(line.varies for line in self.curve_lines)

    def _read_advanced(self) -> None:
        tokens = self.control.tokens
        self.early_start = tokens.integer("the first year of early deviations")
        self.early_phase = tokens.integer("the phase of early deviations")
        self.late_phase = tokens.integer("the phase of late deviations")
        self.late_weight = tokens.number("the lambda on late deviations")
        self.ramp = tokens.row(5, "the ramp of the bias correction")
        tokens.option("the period of recruitment cycles", (0,))
        self.bounds = tokens.numbers(2, "the deviations' bounds")
        for _ in range(tokens.integer("the number of deviations to read", 0)):
            year, value = tokens.numbers(2, "a year and its deviation")
            self.listed[int(year)] = value

    def _put_early(self) -> None:
        years = max(self.early_start + self.first * (self.early_start < 0), self.earliest), self.first - 1
        if years[0] > years[1]:
            raise self.place.error(f"the early deviations must start before the main ones, in {self.first}")
        self.control.phases.enter(self.early_phase)
        self._put(
            "early_deviations",
            years,
            self._values("recdev_early", years),
            self.control.phases.of(self.early_phase),
            self.early_phase,
        )

    def _put_main(self) -> None:
        """SS3 centres deviations that sum to zero before it uses them, but only if it estimates them."""
        years, phase = (self.first, self.last), self.control.phases.of(self.phase)
        values, centred = self._values(f"recdev{min(self.kind, 2)}", years), self.kind == 1 and phase > 0
        self._put("deviations", years, values - values.mean() * centred, phase, self.phase)
        self.draft.put("recruitment.deviations.sum_to_zero", centred)

    def _put_later(self) -> None:
        """The forecast's deviations are parameters only where they can add to the objective."""
        last, final, phase = self.control.data.last_year, self.control.final_year, self._later_phase()
        values = self._values("Fcast_recruitments", (self.last + 1, final))
        late, ahead = values[: last - self.last], values[last - self.last :]
        if len(late):
            self._put("late_deviations", (self.last + 1, last), late, phase, self.late_phase)
            self.draft.put(f"recruitment.{'extra_' * self.autocorrelated}late_weight", self.late_weight)
        corrected = self.ramp.numbers[-1] == _EVERY_DEVIATION and self.late_phase >= 0
        if self.autocorrelated or corrected or (np.abs(ahead) > _NEGLIGIBLE).any():
            self._put("forecast_deviations", (last + 1, final), ahead, phase, self.late_phase)
            self.draft.put("recruitment.forecast_deviations.bias_corrected", corrected)

    def _put_implementation_errors(self) -> None:
        control = self.control
        if control.forecast.settings.get("implementation_sd"):
            errors = control.values("Fcast_impl_error", control.forecast.years)
            if max(map(abs, errors)) > _NEGLIGIBLE:
                settings = {"years": (control.data.last_year + 1, control.final_year), "value": errors}
                self.draft.put("forecast.implementation_errors", {**settings, "phase": self._later_phase()}, self.place)

    def _later_phase(self) -> int:
        """The search has this phase even where the model has no late years."""
        phases = self.control.phases
        phases.enter(self.late_phase)
        return phases.of(self.late_phase) if self.late_phase else phases.after_all_others()

    def _values(self, block: str, years: tuple[int, int]) -> np.ndarray:
        span = range(years[0], years[1] + 1)
        return np.array(
            self.control.values(block, len(span)) if self.control.par else [self.listed.get(year, 0.0) for year in span]
        )

    def _put(self, key: str, years: tuple[int, int], values: np.ndarray, phase: int, stated_phase: int) -> None:
        """A year that the control file lists has its bias corrected even where the series is fixed."""
        listed = {year in self.listed for year in range(years[0], years[1] + 1)}
        if stated_phase < 0 and len(listed) > 1 and key != "forecast_deviations":
            raise self.place.refusal("fixed deviations of which only some are listed")
        corrected = (
            (stated_phase >= 0 or True in listed) and self.ramp.numbers[-1] != _NO_CORRECTION and self._curve != 4
        )
        settings = {"years": years, "value": values, "phase": phase, "lower": self.bounds[0], "upper": self.bounds[1]}
        self.draft.put(f"recruitment.{key}", {**settings, "bias_corrected": corrected}, self.place)
