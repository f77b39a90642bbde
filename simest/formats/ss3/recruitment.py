"""The control file's stock-recruit curve and deviations."""

from typing import Any, NamedTuple

import numpy as np

from simest.formats.ss3.control import Control
from simest.formats.ss3.releases import DOUBLE_CORRECTION, WIDE_RICKER_MARGIN
from simest.formats.ss3.variation import Variations

_NONE, _SUM_TO_ZERO, _PLAIN, _FROM_R0 = range(4)  # do_recdev
_SPAWNING_OFFSET, _WIDE_MARGIN = 0.1, 0.001
_EVERY_DEVIATION, _NO_RAMP, _NO_CORRECTION = -1, -2, -3  # in place of the largest bias correction
_NEGLIGIBLE = 1e-6  # a forecast's deviation that adds nothing to the objective
_CURVES: dict[int, tuple[dict[str, Any], tuple[str | None, ...]]] = {  # with the keys of the lines after R₀
    2: ({"kind": "ricker"}, ("compensation",)),
    3: ({"kind": "beverton_holt"}, ("steepness",)),
    4: ({"kind": "constant"}, (None,)),
    5: ({"kind": "hockey_stick"}, ("breakpoint", "floor")),
    6: ({"kind": "beverton_holt", "flat_top": True}, ("steepness",)),
    7: ({"kind": "survival"}, ("z_fraction", "shape")),
    8: ({"kind": "shepherd"}, ("steepness", "shape")),
    9: ({"kind": "ricker_power"}, ("steepness", "shape")),
}
_WITH_ALPHA_AND_BETA = 10  # a curve that is refused


class _Ramp(NamedTuple):
    """Of the bias correction."""

    start: float
    first_full: float
    last_full: float
    end: float
    maximum: float


class Recruitment:
    """The curve, the early, main, late and forecast deviations, and the ramp of their bias correction."""

    def __init__(self, control: Control, variations: Variations) -> None:
        self.control, self.draft, self.data = control, control.draft, control.data
        self._read_curve(variations)
        self._read_main()
        self._set_usual_options()
        if control.tokens.is_on("the switch for advanced recruitment options"):
            self._read_advanced_options()

    @property
    def has_deviations(self) -> bool:
        return self._do_recdev != _NONE

    @property
    def counts_from_r0(self) -> bool:
        """Whether the deviations do so, and not from the curve."""
        return self._do_recdev == _FROM_R0

    @property
    def curve_varies(self) -> bool:
        return any(line.varies for line in self.curve_lines)

    @property
    def years_in_par(self) -> dict[str, range]:
        """Of the deviations in each block of a parameter file."""
        blocks = {"recdev_early": range(self._first_early, self._first)} if self._early_start else {}
        if self.has_deviations:
            blocks["recdev1" if self._do_recdev == _SUM_TO_ZERO else "recdev2"] = range(self._first, self._last + 1)
            blocks["Fcast_recruitments"] = range(self._last + 1, self.control.final_year + 1)
        return blocks

    def put_deviations(self) -> None:
        """Call it once every line is read, since until then the phases can shift."""
        forecast = self.control.forecast
        self.control.phases.enter(self._main_phase)  # SS3's search runs to this phase, even with nothing in it
        if self._early_start and not self.has_deviations:
            self._pass_over_early()
        self._put_later_base()
        if forecast.settings.get("implementation_sd"):
            self._put_implementation_errors()
        if not self.has_deviations:
            return
        if self._first > self._last:
            raise self.place.error(f"the main deviations start in {self._first}, after they end in {self._last}")
        if self._early_start:
            self._put_early()
        self._put_main()
        if forecast.years:
            self._put_late_and_forecast()
        self._put_ramp()
        if self._curve == "survival" and self.control.release.has(DOUBLE_CORRECTION):
            self.draft.put("recruitment.twice_from", self.data.first_year)

    def _read_curve(self, variations: Variations) -> None:
        control, tokens, draft = self.control, self.control.tokens, self.draft
        option = tokens.option("the spawner-recruitment option", _CURVES, meanwhile=_WITH_ALPHA_AND_BETA)
        settings, keys = _CURVES.get(option, ({"kind": "constant"}, (None,) * 3))
        self._curve = settings["kind"]
        uses_curve = tokens.coded("the switch for steepness in the initial equilibrium", (0, 1), lambda _: 1)
        initial = "equilibrium" if uses_curve else "unfished"
        draft.put("recruitment", {**settings, "initial": initial, "spawning_offset": _SPAWNING_OFFSET}, tokens.place)
        if self._curve == "ricker_power" and control.release.has(WIDE_RICKER_MARGIN):
            draft.put("recruitment.margin", _WIDE_MARGIN)
        tokens.number("the unused spawner-recruitment option")
        labels = ["LN(R0)", *(key or "null" for key in keys), "sigmaR", "regime", "autocorr"]
        *self.curve_lines, sigma, regime, rho = [control.read_long("SRparm", f"SR_{label}") for label in labels]
        variations.read([*self.curve_lines, regime])
        for key, line in zip(("log_r0", *keys, "sigma"), (*self.curve_lines, sigma), strict=True):
            if key:
                draft.put_line(f"recruitment.{key}", line)
        self.has_regime, draft.offered[regime] = not regime.is_fixed_at_zero, "recruitment.regime"
        if self.has_regime:
            if self._curve == "survival":
                regime.place.refuse("a regime in survival-based recruitment")
            draft.put_line("recruitment.regime", regime)
        self._is_autocorrelated = bool(rho.initial or rho.stated_phase > 0)
        if self._is_autocorrelated:
            draft.put_line("recruitment.autocorrelation", rho)
            draft.put("recruitment.autocorrelation_term", False)
        if self.curve_varies:
            self._check_curve_varies_with_r0()
            draft.put("recruitment.unfished_from", "base")

    def _check_curve_varies_with_r0(self) -> None:
        """Where it does not, SS3 would hold R₀."""
        r0, *others = self.curve_lines
        for line in others:
            if r0.varies and line.varies and line.years_of_change != r0.years_of_change:
                line.place.refuse(f"variation in {line.name} in other years than that in R0")

    def _read_main(self) -> None:
        tokens, data = self.control.tokens, self.data
        self._do_recdev = tokens.option("do_recdev", (_NONE, _SUM_TO_ZERO, _PLAIN, _FROM_R0), meanwhile=_PLAIN)
        self._earliest = data.first_year - data.last_age
        self._first = max(tokens.integer("the first year of main deviations"), self._earliest)
        self._last = min(tokens.integer("the last year of main deviations"), data.last_fitted_year)
        self._main_phase, self.place = tokens.integer("the phase of the deviations"), tokens.place

    def _set_usual_options(self) -> None:
        self._early_start, self._early_phase = 0, -1
        self._late_phase, self._late_weight = 0, 1.0
        self._ramp = _Ramp(self.data.first_year - 1000, self._earliest, self._last, self.data.last_year + 1, maximum=1)
        self._ramp_place = self.place
        self._lower, self._upper = -5.0, 5.0
        self._listed: dict[int, float] = {}

    def _read_advanced_options(self) -> None:
        tokens = self.control.tokens
        self._early_start = tokens.integer("the first year of early deviations")
        self._early_phase = tokens.integer("the phase of early deviations")
        self._late_phase = tokens.integer("the phase of late deviations")
        self._late_weight = tokens.number("the lambda on late deviations")
        row = tokens.row(5, "the ramp of the bias correction")
        self._ramp, self._ramp_place = _Ramp(*row.numbers), row.place
        period = max(tokens.integer("the period of recruitment cycles"), 0)
        if period:
            tokens.place.refuse("cycles in recruitment")
        self._lower, self._upper = tokens.numbers(2, "the deviations' bounds")
        count = tokens.integer("the number of deviations to read")
        tokens.numbers(14 * period, "the parameters of the cycle")
        for _ in range(count):
            year, value = tokens.numbers(2, "a year and its deviation")
            self._listed[int(year)] = value

    def _put_later_base(self) -> None:
        """It takes over from the curve after the main deviations, so a model without any gets one of 0."""
        forecast = self.control.forecast
        if forecast.later_base and self._curve != "survival":
            self.draft.put("recruitment.later_base", self._later_base_within_main_years(), forecast.place)
            if not self.has_deviations:
                self._put_series("deviations", self._last, np.zeros(1), phase=0, stated_phase=-1)

    def _later_base_within_main_years(self) -> dict[str, Any]:
        """A mean that stands for the curve after the main deviations cannot take in those later years."""
        forecast = self.control.forecast
        years = forecast.later_base["years"]
        if not years or years[1] <= self._last:
            return forecast.later_base
        first = min(years[0], self._last)
        is_peeled = self._last == self.data.last_fitted_year
        cause = "the retrospective year of starter.ss" if is_peeled else "the last year of the main deviations"
        self.draft.note(
            f"The forecast's mean recruitment is that of {first} to {self._last}, {cause}, and not of {years[0]} to "
            f"{years[1]}. SS3 3.30.25 refuses those years."
        )
        return forecast.later_base | {"years": (first, self._last)}

    @property
    def _first_early(self) -> int:
        """A negative start counts back from the first main deviation."""
        return max(self._first + self._early_start if self._early_start < 0 else self._early_start, self._earliest)

    def _pass_over_early(self) -> None:
        """Without main deviations, SS3 does not estimate the early ones."""
        if self._take_values("recdev_early", self._first_early, self._first - 1).any():
            self.place.refuse("early deviations other than 0 without main deviations")

    def _put_early(self) -> None:
        first, phases = self._first_early, self.control.phases
        if first >= self._first:
            raise self.place.error(f"the early deviations must start before the main ones, in {self._first}")
        phases.enter(self._early_phase)
        values = self._take_values("recdev_early", first, self._first - 1)
        self._put_series("early_deviations", first, values, phases.of(self._early_phase), self._early_phase)

    def _put_main(self) -> None:
        """SS3 centres deviations that sum to zero before it uses them, but only if it estimates them."""
        phase, sum_to_zero = self.control.phases.of(self._main_phase), self._do_recdev == _SUM_TO_ZERO
        values = self._take_values("recdev1" if sum_to_zero else "recdev2", self._first, self._last)
        if is_centred := sum_to_zero and phase > 0:
            values = values - values.mean()
        self._put_series("deviations", self._first, values, phase, self._main_phase)
        self.draft.put("recruitment.deviations.sum_to_zero", is_centred)

    def _put_late_and_forecast(self) -> None:
        """The forecast's deviations are parameters only where they can add to the objective."""
        last_year, phase = self.data.last_year, self._enter_late_phase()
        values = self._take_values("Fcast_recruitments", self._last + 1, self.control.final_year)
        late, ahead = np.split(values, [last_year - self._last])
        if len(late):
            self._put_series("late_deviations", self._last + 1, late, phase, self._late_phase)
            key = "extra_late_weight" if self._is_autocorrelated else "late_weight"
            self.draft.put(f"recruitment.{key}", self._late_weight)
        is_corrected = self._ramp.maximum == _EVERY_DEVIATION and self._late_phase >= 0
        if self._is_autocorrelated or is_corrected or (np.abs(ahead) > _NEGLIGIBLE).any():
            self._put_series("forecast_deviations", last_year + 1, ahead, phase, self._late_phase)
            self.draft.put("recruitment.forecast_deviations.bias_corrected", is_corrected)

    def _put_implementation_errors(self) -> None:
        """SS3 estimates them along with the forecast's deviations."""
        errors = self.control.take_values("Fcast_impl_error", self.control.forecast.years)
        if max(map(abs, errors)) > _NEGLIGIBLE:
            years = self.data.last_year + 1, self.control.final_year
            settings = {"years": years, "value": errors, "phase": self._enter_late_phase()}
            self.draft.put("forecast.implementation_errors", settings, self.place)

    def _put_ramp(self) -> None:
        """A side that runs backwards is a step."""
        ramp = self._ramp
        if ramp.maximum not in (_EVERY_DEVIATION, _NO_RAMP, _NO_CORRECTION):
            first_full = max(ramp.start, ramp.first_full)
            last_full = first_full if max(ramp.last_full, ramp.end) <= first_full else ramp.last_full
            years = ramp.start, first_full, last_full, max(last_full, ramp.end)
            self.draft.put("recruitment.bias_ramp", {"years": years, "maximum": ramp.maximum}, self._ramp_place)

    def _enter_late_phase(self) -> int:
        """Returns simest's. The search has this phase even where the model has no late years."""
        phases = self.control.phases
        phases.enter(self._late_phase)
        return phases.of(self._late_phase) if self._late_phase else phases.add_last()

    def _take_values(self, block: str, first: int, last: int) -> np.ndarray:
        """From the parameter file, or else as the control file lists them."""
        years = range(first, last + 1)
        if self.control.par:
            return np.array(self.control.par.take(block, len(years)))
        return np.array([self._listed.get(year, 0.0) for year in years])

    def _put_series(self, key: str, first: int, values: np.ndarray, phase: int, stated_phase: int) -> None:
        """A year that the control file lists has its bias corrected even where the series is fixed."""
        years = range(first, first + len(values))
        listed = sum(year in self._listed for year in years)
        if stated_phase < 0 and 0 < listed < len(years) and key != "forecast_deviations":
            self.place.refuse("fixed deviations of which only some are listed")
        has_correction = self._ramp.maximum != _NO_CORRECTION and self._curve != "constant"
        settings = {
            "years": (years[0], years[-1]),
            "value": values,
            "phase": phase,
            "lower": self._lower,
            "upper": self._upper,
            "bias_corrected": has_correction and (stated_phase >= 0 or listed > 0),
        }
        self.draft.put(f"recruitment.{key}", settings, self.place)
