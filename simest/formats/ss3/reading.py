"""One reading of a folder: at one set of values, and with the habits of one release."""

from pathlib import Path
from typing import NamedTuple

from simest.errors import InputError
from simest.formats.admb.par import ParFile
from simest.formats.admb.remarks import Remarks
from simest.formats.admb.tokens import Tokens
from simest.formats.ss3 import measurements
from simest.formats.ss3.biology import Biology
from simest.formats.ss3.catchability import Catchabilities
from simest.formats.ss3.combinations import check_combinations, check_size_bins
from simest.formats.ss3.compositions import Binned
from simest.formats.ss3.control import Control
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.empirical import read_empirical
from simest.formats.ss3.fishing import FishingMortality, put_gears
from simest.formats.ss3.forecast import ForecastFile
from simest.formats.ss3.recruitment import Recruitment
from simest.formats.ss3.releases import MID_SEASON_SIZES, SPAWNING_MORTALITY, SS_3_24, USUAL, Release, Version
from simest.formats.ss3.residuals import with_residuals
from simest.formats.ss3.selectivity import Selectivities
from simest.formats.ss3.semi_parametric import read_selectivity_deviations
from simest.formats.ss3.sources import Origin, Sources
from simest.formats.ss3.starter import is_rewritten, read_starter
from simest.formats.ss3.structure import Structure
from simest.formats.ss3.tags import TagLines
from simest.formats.ss3.timing import Timing
from simest.formats.ss3.tokens import LenientTokens, OpenFile
from simest.formats.ss3.variation import Variations
from simest.formats.ss3.version_3_24.control import translate_control
from simest.formats.ss3.version_3_24.data import translate_data
from simest.formats.ss3.version_3_24.forecast import translate_forecast
from simest.formats.ss3.weighting import Weighting
from simest.model.model import Model

_LARGEST_BENCHMARK_F = 40
_FLOOR_UNDER_SAMPLES = 1e-9
_REQUEST_COLUMNS = {"selectivity": (0, 3), "growth": (4, 5), "numbers": (6, 8), "mortality": (9, 10)}
"""Among the requests for more standard errors: that of each switch, and that of the length of its list."""


class Folder(NamedTuple):
    """A model, and the data file that its sources came from."""

    model: Model
    data_file: Tokens
    origins: dict[str, Origin]
    constants: dict[str, float]  # each component's share of the model's `objective_constant`
    release: Release


def read_folder(starter_path: Path, par_path: Path | None, version: Version) -> Folder:
    remarks = Remarks()
    try:
        return Reading(starter_path, par_path, version, remarks).finish()
    except InputError as error:
        raise remarks.with_blockers(error) from None


def _control(
    starter_path: Path, par_path: Path | None, release: Release, remarks: Remarks, open_file: OpenFile
) -> Control:
    starter = read_starter(starter_path, remarks, open_file)
    data_file, forecast_file, control_file = (
        open_file(path, remarks) for path in (starter.data, starter.beside("forecast.ss"), starter.control)
    )
    par = ParFile(par_path) if par_path else None
    if not starter.is_3_24:
        data = DataFile(data_file, starter.peeled_years, release)
        return Control(control_file, starter, data, ForecastFile(forecast_file, data), par)
    data = DataFile(translate_data(data_file), starter.peeled_years, Release(SS_3_24))
    forecast = ForecastFile(translate_forecast(forecast_file, data), data)
    return Control(translate_control(control_file, data, par), starter, data, forecast, par)


class Reading:
    """The control file's sections, in their order."""

    def __init__(
        self,
        starter_path: Path,
        par_path: Path | None = None,
        version: Version = USUAL,
        remarks: Remarks | None = None,
        open_file: OpenFile = LenientTokens,
    ) -> None:
        control = _control(starter_path, par_path, Release(version), remarks or Remarks(), open_file)
        self.control, self.data, self.draft, self.timing = control, control.data, control.draft, Timing(control.data)
        self._put_dimensions()
        self.structure = Structure(control)
        self.variations = Variations(control)
        self.biology = Biology(control, self.structure, self.variations)
        self.recruitment = Recruitment(control, self.variations)
        self.fishing = FishingMortality(control)
        self.catchabilities = Catchabilities(control, self.variations)
        self.selectivities = Selectivities(control, self.variations, self.biology)
        self.selectivity_deviations = read_selectivity_deviations(control)
        self.tags = TagLines(control)
        for line in control.lines:
            control.phases.enter(line.stated_phase)
        self.recruitment.put_deviations()
        self.fishing.put()
        self.weighting = Weighting(control)
        _skip_extra_standard_errors(control.tokens)
        control.tokens.end()

    def complete_draft(self) -> Binned:
        """Add what needs the whole control file."""
        control = self.control
        if self.structure.empirical_weights:
            read_empirical(control, self.structure, self.timing.spawning_season)
        if "growth" in self.draft.settings:
            self.draft.put("lengths", self.data.population_bins.numbers, self.data.population_bins.place)
        binned = self._put_sources()
        self._put_floors()
        self._put_mid_season_sizes()
        self._put_weights()
        self._put_ballpark()
        self._put_benchmark_years()
        self._put_spawning_recruits()
        return binned

    def finish(self) -> Folder:
        """Complete the draft, and validate the model."""
        control, binned = self.control, self.complete_draft()
        check_combinations(self.biology, self.recruitment)
        self.draft.resolve(control.lines)
        self._raise_blockers()
        if control.par:
            control.par.check_all_taken()
        self._put_notes()
        model = self.draft.model()
        check_size_bins(self.biology, model)
        self._raise_blockers()
        binned.add_constants(model)
        if constants := binned.sources.constants:
            model = model.replace(objective_constant=float(sum(constants.values())))
        if self.recruitment.counts_from_r0:
            model = with_residuals(model, self.recruitment.place)
        return self._folder(model, binned.sources)

    def with_model(self, model: Model) -> Folder:
        """In place of `finish`, for a model that was read already."""
        return self._folder(model, self._put_sources().sources)

    def _folder(self, model: Model, sources: Sources) -> Folder:
        return Folder(model, self.data.tokens, sources.origins, dict(sources.constants), self.control.release)

    def _raise_blockers(self) -> None:
        if blockers := self.control.tokens.remarks.blockers:
            raise blockers.error()

    def _put_dimensions(self) -> None:
        data, draft, forecast = self.data, self.draft, self.control.forecast
        draft.put("years", (data.first_year, data.last_year), data.place)
        draft.settings |= {"ages": (0, data.last_age), "sexes": data.sexes, "seasons": data.months}
        draft.settings["spawning_time"] = (data.spawning_month - 1) / 12
        if data.steps_per_year > 1:
            draft.put("calendar", {"steps": data.steps_per_year}, data.place)
        self._put_mortality_before_spawning()
        draft.settings["units"] = {"weight": "t", "numbers": "1000 fish", "length": "cm"}
        draft.put("benchmarks", forecast.benchmarks | {"largest_f": _LARGEST_BENCHMARK_F}, forecast.place)
        draft.put("forecast", dict(forecast.settings) or None, forecast.place)
        put_gears(self.control)

    def _put_mortality_before_spawning(self) -> None:
        months, season = self.data.months, self.timing.spawning_season - 1
        share = ((self.data.spawning_month - 1) / 12 * sum(months) - sum(months[:season])) / months[season]
        if len(months) > 1 and share > 1e-9 and self.control.release.has(SPAWNING_MORTALITY):
            self.draft.put("years_before_spawning", share)

    def _put_sources(self) -> Binned:
        sources = Sources(self.control, self.weighting, self.timing, self.selectivities.has_retention)
        binned = Binned(sources, self.selectivities.concentrations, self.biology.ageing_curve)
        measurements.put_catches(sources, self.fishing)
        measurements.put_indices(sources, self.catchabilities)
        measurements.put_discards(sources)
        measurements.put_body_sizes(sources)
        binned.put_lengths()
        binned.put_ages()
        binned.put_mean_sizes()
        for number, method in enumerate(self.data.size_methods, start=1):
            binned.put_sizes(number, method)
        self.tags.put(sources)
        return binned

    def _put_floors(self) -> None:
        """SS3 has them in all samples. They can matter only in an area that gets no recruits."""
        if self.structure.empirical_weights:
            return
        bare = {
            gear.name
            for position, gear in enumerate(self.data.gears)
            if gear.area not in self.structure.areas_with_recruits and not self.selectivities.has_retention(position)
        }
        for name, source in self.draft.settings["data"].items():
            if source["kind"] in ("index", "length_composition") and source["fleet"] in bare:
                self.draft.put(f"data.{name}.floor", _FLOOR_UNDER_SAMPLES)

    def _put_mid_season_sizes(self) -> None:
        for source in self.draft.settings["data"].values():
            is_early = any(map(self.timing.is_before_mid_season, source.get("time", ())))
            if is_early and self.control.release.has(MID_SEASON_SIZES):
                source["mid_season_sizes"] = True

    def _put_weights(self) -> None:
        draft, weight = self.draft, self.weighting.weight
        draft.put("recruitment.log_sd_term", self.weighting.log_sd_term)
        draft.put("recruitment.weight", weight("recruitment"))
        draft.put("prior_weight", weight("priors"))
        if self.recruitment.has_regime and self.recruitment.has_deviations and weight("recruitment"):
            draft.put("recruitment.initial_regime_weight", weight("regime"))
        if not self.fishing.fits_catches:
            draft.put("fishing.crash_weight", weight("crash"))
        for key in self.selectivity_deviations:
            draft.put(f"{key}.weight", weight("deviations"))
        for line in self.variations.lines:
            if "deviations" in line.in_time:
                line.in_time["deviations"]["weight"] = weight("deviations")

    def _put_ballpark(self) -> None:
        """Its F is that of the ages in starter.ss, or else of the middle age."""
        data, starter, row = self.data, self.control.starter, self.fishing.ballpark
        (f, year), weight, oldest = row.numbers, self.weighting.weight("ballpark"), data.last_age - 2
        if year < data.first_year or not weight:
            return
        settings = {
            "f": f,
            "year": min(year, data.last_fitted_year),
            "ages": [age if 0 <= age <= oldest else oldest for age in starter.f_ages] or [data.last_age // 2] * 2,
            "by_age": starter.f_is_by_age,
            "weight": weight,
        }
        self.draft.put("ballpark", settings, row.place)

    def _put_benchmark_years(self) -> None:
        """They matter only where something varies."""
        forecast, starter, draft = self.control.forecast, self.control.starter, self.draft
        if not forecast.benchmarks:
            return
        years, last_year = forecast.benchmark_years, (self.data.last_year, self.data.last_year)
        if self.biology.varies or self.selectivity_deviations or any(line.varies for line in self.selectivities.lines):
            draft.put("benchmarks.selectivity_years", years.selectivity)
        if self.biology.growth_varies and years.biology != last_year:
            self._note_fleets_by_age()
        if not self.structure.empirical_weights and self.biology.weight_varies:
            draft.put("benchmarks.catch_weight_years", last_year)
        if self.biology.varies:
            draft.put("benchmarks.biology_years", years.biology)
            draft.put("benchmarks.settlement_years", years.settlement)
            draft.put("benchmarks.curve_anchor", "first_year" if starter.curve_keeps_first_biology else "benchmarks")
            draft.put("benchmarks.biomass_target_of", "curve" if starter.depletion_of_virgin else "unfished")

    def _put_spawning_recruits(self) -> None:
        """Each pass of SS3's forecast finds the recruits of the pass before still there at spawning."""
        draft = self.draft
        if self.control.forecast.years and draft.settings.get("maturity", {}).get("newborn_spawn"):
            draft.put("forecast.recruits_spawn", True)
            draft.note(
                "Fish of age 0 spawn, and SS3's forecast counts each year's own recruits among them. simest follows "
                "that; set `forecast.recruits_spawn = false` to leave them out."
            )
        if self.biology.sex_change.males_spawn:  # of any age, except in the forecast
            draft.put("maturity.newborn_spawn", True)

    def _note_fleets_by_age(self) -> None:
        for position, gear in enumerate(self.data.gears):
            if gear.fishes and not (self.structure.empirical_weights or self.selectivities.uses_length(position)):
                self.draft.note(
                    f"In benchmarks, the catch of {gear.name} has the weight at age of the benchmark years. SS3 uses "
                    "the last year's for a fleet that selects by age alone, so its yields differ."
                )

    def _put_notes(self) -> None:
        control, starter, note = self.control, self.control.starter, self.draft.note
        for text in control.tokens.remarks.notes:
            note(text)
        if starter.is_3_24:
            note("These files are of SS 3.24. They are read as 3.30 would have them, which can move the answer.")
        if starter.use_par_file and not control.par:
            note("starter.ss asks for values from ss3.par, but there is none, so those of the control file hold.")
        if control.par:
            note(f"Values from {control.par.path.name} override those of {starter.control.name}.")
        for path in filter(is_rewritten, (starter.path, starter.data, starter.control)):
            note(f"{path.name} is read, as SS3 rewrote it.")
        if not control.forecast.benchmarks:
            note("forecast.ss asks for no benchmarks, so the reference points use simest's default targets.")
        if self.timing.any_moved:
            note("A fleet's samples in one subseason all take the month of the first, as they do in SS3.")
        if starter.jitter > 0:
            note("The jitter in starter.ss is not applied: the fit starts from the values as written.")


def _skip_extra_standard_errors(tokens: LenientTokens) -> None:
    """A row of requests, of which each that is switched on brings a list of bins or ages."""
    what = "the requests for more standard errors"
    width = (0, 9, 13)[tokens.coded(f"the switch for {what}", range(3), lambda _: 0)]
    entries = tokens.numbers(width, what)
    for subject, (switch, count) in _REQUEST_COLUMNS.items():
        if count < width and (entries[switch] != 0 if subject == "numbers" else entries[switch] > 0):
            tokens.numbers(max(int(entries[count]), 0), what)
