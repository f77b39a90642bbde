"""Advice: a quota, and the measures that go with it for each fleet and area."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveInt

from simest.errors import InputError
from simest.fishing.regulation import Limits
from simest.parameters.settings import SettingError, Settings, flattened, under

_CLASHES = {
    "effort": ("catch", "closed"),
    "season_length": ("catch", "closed"),
    "catch": ("effort", "season_length", "closed"),
    "closed": ("effort", "season_length", "catch"),
}
CONTROLS = tuple(_CLASHES)


class Control(Settings):
    """What limits a fleet's fishing. With any of the first four keys, the fleet is outside the shared quota."""

    effort: NonNegativeFloat | None = Field(None, description="its F, over that of the last historical year")
    catch: NonNegativeFloat | None = Field(None, description="a quota of its own")
    closed: bool | None = Field(None, description="whether it may not fish at all")
    season_length: float | None = Field(
        None, ge=0, le=1, description="the share of the usual time for which it is open; it multiplies `effort`"
    )
    moved: float | None = Field(
        None, ge=0, le=1, description="the share of the effort of a closure that moves; by default, all is lost"
    )

    def check(self) -> None:
        super().check()
        for key in self.controls:
            if clash := self.clash_with(key):
                raise SettingError(f"clashes with `{clash}`; give one of them", key)
        if self.moved is not None and not (self.closed or self.season_length is not None):
            raise SettingError("needs `closed` or `season_length`", "moved")

    @property
    def controls(self) -> list[str]:
        """Those of its keys that put the fleet outside the shared quota."""
        return [key for key in CONTROLS if getattr(self, key) is not None and getattr(self, key) is not False]

    def clash_with(self, key: str) -> str | None:
        """The first of its controls that cannot go with another."""
        return next((each for each in self.controls if each in _CLASHES[key]), None)

    def overlaid(self, later: "Control") -> Self:
        """With the keys of a later table, whose controls also end those that they clash with."""
        given = {key: value for key, value in vars(later).items() if value is not None and key in vars(self)}
        ended = {clash: None for key in later.controls for clash in _CLASHES[key]}
        return self.replace(**ended | given)

    def scaled(self, factor: float) -> Self:
        amounts = {key: getattr(self, key) for key in ("effort", "catch")}
        return self.replace(**{key: factor * amount for key, amount in amounts.items() if amount is not None})


class Measures(Limits, Control):
    """The measures on a fleet, or on every fleet of an area. The fleets of an area share its `catch`."""

    catch_units: Literal["weight", "numbers"] | None = Field(None, description="of its `catch`; by default, weight")
    catch_is: Literal["dead_catch", "landings"] | None = Field(
        None, description="what its `catch` counts; by default, the same as the shared quota"
    )
    counts_against_quota: bool | None = Field(
        None, description="whether its expected catch outside the shared quota comes off that quota first"
    )
    moved_to: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        description="the fleets that get the effort that is `moved`; by default its own open time, or else all others",
    )
    seasons: dict[PositiveInt, Control] | None = Field(None, description="the controls of single seasons, from 1")
    gear: dict[str, float | tuple[float, ...]] | None = Field(
        None, description='new values of the parameters of its curves, as `{ "length_selectivity.inflection" = 55 }`'
    )

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return {**raw, "gear": flattened(raw["gear"])} if isinstance(raw.get("gear"), Mapping) else raw

    def check(self) -> None:
        super().check()
        for season, control in (self.seasons or {}).items():
            if self.closed and control.controls:
                raise SettingError("clashes with `closed`, which is for the whole year", f"seasons.{season}")
            if self.catch is not None and control.catch is not None:
                raise SettingError("clashes with the `catch` of the whole year", f"seasons.{season}.catch")

    @property
    def changes_selectivity(self) -> bool:
        return self.has_limits or bool(self.gear)

    def in_season(self, season: int) -> Control:
        """The control in one season, counting from 1."""
        own = self.seasons and not self.closed and self.seasons.get(season)
        return self.overlaid(own) if own else self

    def overlaid(self, later: Control) -> Self:
        tables = {key: (getattr(self, key) or {}) | (getattr(later, key, None) or {}) for key in ("seasons", "gear")}
        return super().overlaid(later).replace(**{key: table or None for key, table in tables.items()})

    def scaled(self, factor: float) -> Self:
        seasons = self.seasons and {season: each.scaled(factor) for season, each in self.seasons.items()}
        return super().scaled(factor).replace(seasons=seasons)


NO_MEASURES = Measures.model_construct()


class Advice:
    """The advice of a harvest control rule: a quota, and measures for single fleets and areas.

    A rule that returns a number advises that quota and nothing else. Multiplying advice by a number multiplies its
    quota, and each `catch` and `effort` in it.

    Parameters
    ----------
    quota : float, optional
        The catch in weight that is shared by the fleets without a control of their own. Without a quota, those fleets
        keep the effort of the last historical year.
    fleets : dict, optional
        The measures of each fleet by its name, with the keys of a procedure's `fleets`, such as `effort`, `catch`,
        `closed` and `minimum_size`. They are laid over the procedure's own.
    areas : dict, optional
        The same for every fleet of an area.

    Raises
    ------
    InputError
        If a key is unknown, a value is out of range, or two controls clash.

    Examples
    --------
    A rule that shortens the anglers' season as the stock falls, and sets a quota for everyone else:

    >>> class ShortSeason(simest.Rule, kind="short_season"):
    ...     def advise(self, evidence):
    ...         status = evidence.status
    ...         anglers = {"season_length": min(status.depletion / 0.4, 1), "minimum_size": 40}
    ...         return simest.Advice(self.multiplier * status.catch_at(0.1), fleets={"REC": anglers})
    """

    __slots__ = ("areas", "fleets", "quota")

    def __init__(
        self,
        quota: float | None = None,
        fleets: Mapping[str, Any] | None = None,
        areas: Mapping[str, Any] | None = None,
    ) -> None:
        is_number = type(quota) is float or (isinstance(quota, Real) and not isinstance(quota, bool))
        if quota is not None and not (is_number and 0 <= quota < math.inf):
            raise InputError(f"expected one finite number of 0 or more, found {quota!r}", place="quota")
        self.quota = quota
        self.fleets = {} if fleets is None else _read(fleets, "fleets")
        self.areas = {} if areas is None else _read(areas, "areas")

    def __mul__(self, factor: float) -> "Advice":
        tables = ({name: each.scaled(factor) for name, each in table.items()} for table in (self.fleets, self.areas))
        return Advice(None if self.quota is None else factor * self.quota, *tables)

    __rmul__ = __mul__

    def __repr__(self) -> str:
        tables = ({name: each.as_dict() for name, each in table.items()} for table in (self.fleets, self.areas))
        return "Advice({}, fleets={}, areas={})".format(self.quota, *tables)


def _read(table: Any, key: str) -> dict[str, Measures]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected the measures by name, as a dict, found {table!r}", place=key)
    measures = {}
    for name, raw in table.items():
        with under(f"{key}.{name}"):
            measures[name] = Measures.read(raw)
    return measures
