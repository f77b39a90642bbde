"""The model that users hold: its settings, checked against each other, and its changed copies."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from simest.compat.checks import check_conventions
from simest.compat.free_recruitment import free_recruitment_of
from simest.model.changing import changed_settings, settings_with_values
from simest.model.own_parts import check_own_parts, own_parts
from simest.model.parameter_checks import check_parameters
from simest.model.random_effects import check_random
from simest.model.settings import ModelSettings
from simest.model.size_classes import check_classes, doubts_about_classes
from simest.model.surplus.settings import check_surplus_production
from simest.observations.discards import Discards
from simest.observations.source import require
from simest.parameters.settings import SettingError
from simest.parameters.table import find_parameters
from simest.population.biology_checks import (
    check_lengths,
    check_mortality,
    check_recruitment,
    check_seasons,
    check_sex_change,
    check_spawners,
)
from simest.population.consistency import check_gears, check_structure
from simest.population.curves import Curves
from simest.population.delay_difference import check_delay_difference
from simest.population.size_checks import check_dynamics, check_old_spread

_CHECKS_OF_THE_STOCK = (
    check_lengths,
    check_delay_difference,
    check_dynamics,
    check_old_spread,
    check_mortality,
    check_spawners,
    check_sex_change,
    check_seasons,
    check_conventions,
    check_recruitment,
    check_structure,
    check_gears,
)


class Model(ModelSettings):
    """Everything needed to fit, simulate and project one stock. It is frozen: its methods return changed copies."""

    _origin: object = None

    def check(self) -> None:
        super().check()
        check_surplus_production(self)
        for check in _CHECKS_OF_THE_STOCK:
            check(self)
        self._check_data()
        for key in ("benchmarks", "forecast", "ballpark"):
            if settings := getattr(self, key):
                with SettingError.beneath(key):
                    settings.check_against(self)
        recruitment = self.recruitment
        if self.variance:
            self.variance.check_against(self)
        elif (recruitment.all_series or free_recruitment_of(self)) and recruitment.sigma.value == 0:
            raise SettingError("must be above 0 in a model with deviations", "recruitment.sigma")
        check_parameters(self, self.final_year)
        check_random(self)
        if self.dynamics != "age":
            check_classes(self._first_curves())
        if any(own_parts(self)):
            check_own_parts(self._first_curves())

    def _check_data(self) -> None:
        if self.dynamics == "size" and self.age_data:
            cause = 'needs ages, which `dynamics = "size"` does not follow; remove it'
            raise SettingError(cause, f"data.{self.age_data[0]}")
        for name, source in self.data.items():
            with SettingError.beneath(f"data.{name}"):
                source.check_against(self)
        for fleet in () if self.surplus_production else self.fleets:
            count = sum(source.fleet == fleet for source in self.catch_sources.values())
            if count != 1:
                cause = f"a fleet needs one source of kind 'catch' in `data`, not {count}"
                raise SettingError(cause, f"fleets.{fleet}")
        self._check_discards()

    def _first_curves(self) -> Curves:
        """In the first year, at the starting values."""
        table = self.parameter_table()
        return self.curves(table, table.split(table.start), self.all_years[:1])

    def _check_discards(self) -> None:
        """A lognormal error cannot explain discards where the model expects none."""
        for name, source in self.data.items():
            if isinstance(source, Discards) and source.is_logged:
                where = source.year - self.years[0], source.in_season - 1, list(self.fleets).index(source.fleet)
                idle = (self.catches(self.observed)[where] == 0) & source.use & (source.super_period == 0)
                require(~idle, "there are discards in a season without catch", f"data.{name}.value")

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: years {self.years[0]} to {self.years[1]}, data {', '.join(self.data)}>"

    __str__ = __repr__

    @property
    def all_notes(self) -> list[str]:
        """The model's own, one for each fleet whose catch is missing, and any on its size classes."""
        missing, notes = (
            np.isnan(self.catches(self.observed)) & ~self.f_is_state,
            list(self.notes),
        )  # a table may have been cut short
        if not self.has_observations:
            notes.append("The model has no data, so nothing in it can be estimated from real observations.")
        for fleet, season in np.argwhere(missing.any(0).T):
            years = ", ".join(map(str, self.all_years[missing[:, season, fleet]]))
            when = f"season {season + 1} of {years}" if missing.shape[1] > 1 else years
            notes.append(f"The catch of {list(self.fleets)[fleet]} is missing in {when}, so its F is estimated.")
        if self.calendar:
            notes.append(
                f"Each of the model's years is one of {self.calendar.steps} steps of a calendar year, and its first "
                f"begins the year {self.calendar.first_year} (`calendar.first_year`). Studies go by calendar year, and "
                "so does a fit's calendar_years.csv. The rest of a fit goes by step, with MSY for one step."
            )
        if any(getattr(each, "density", None) for each in find_parameters(self).values()):
            notes.append(
                "Some parameters depend on density. Reference points hold it where it is in their own years, and do "
                "not follow it to the equilibrium."
            )
        return notes + list(doubts_about_classes(self._first_curves()) if self.dynamics != "age" else ())

    @property
    def origin(self) -> object:
        """What a reader noted of the files that the model came from, so that it can be written back into them."""
        return self._origin

    def with_origin(self, origin: object) -> Self:
        model = self.replace()
        model._origin = origin
        return model

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """Copy the model with some settings changed, as a scenario's `set` does.

        Parameters
        ----------
        changes : dict
            The new values by their dotted keys in a model file, such as `{"recruitment.steepness": 0.5}`.

        Returns
        -------
        Model
            The changed copy.

        Raises
        ------
        InputError
            If a key is unknown, or the changed model is not valid.
        """
        return self.read(changed_settings(self, changes)).with_origin(self.origin)

    def with_values(self, values: Mapping[str, float]) -> Self:
        """Copy the model with new starting values. The parameters that were estimated are still estimated.

        Parameters
        ----------
        values : dict
            The new values, by the names in `parameters.csv`.

        Returns
        -------
        Model
            The changed copy.

        Raises
        ------
        InputError
            If a name is unknown, or a value is not finite or lies outside its bounds.
        """
        return self.read(settings_with_values(self, values)).with_origin(self.origin)
