"""A procedure's standing measures, and which of them are in force in a year."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic import Field, PositiveFloat

from simest.management.advice import NO_MEASURES, Measures
from simest.management.behaviour import FleetBehaviour
from simest.management.levels import Basis, check_levels
from simest.management.plan import MeasuresInForce
from simest.management.rules import relative_ssb
from simest.management.status import Status
from simest.parameters.settings import SettingError


class ConditionalMeasures(Measures):
    """Measures that hold in some years, or at some levels of the assessed spawning biomass."""

    from_year: int | None = Field(None, description="their first year; by default, that of the first advice")
    until_year: int | None = Field(None, description="their last year")
    below: PositiveFloat | None = Field(None, description="they hold while spawning biomass is below this level")
    above: PositiveFloat | None = Field(None, description="they hold while it is at this level or above")
    relative_to: Basis = "unfished"

    def check(self) -> None:
        super().check()
        check_levels(self.relative_to, below=self.below or 0, above=self.above or 0)
        if self.from_year is not None and self.until_year is not None and self.until_year < self.from_year:
            raise SettingError("must not be before `from_year`", "until_year")
        if self.below and self.above and self.below <= self.above:
            raise SettingError("must be higher than `above`, or the measures never hold", "below")

    @property
    def follows_status(self) -> bool:
        return bool(self.below or self.above)

    @property
    def is_conditional(self) -> bool:
        return self.follows_status or self.from_year is not None or self.until_year is not None

    def holds_in(self, year: int, first_advised: int) -> bool:
        first = first_advised if self.from_year is None else self.from_year
        return first <= year and (self.until_year is None or year <= self.until_year)

    def holds_at(self, status: Status) -> bool:
        level = relative_ssb(status, self.relative_to)
        return (self.above or 0) <= level and (self.below is None or level < self.below)


class AreaManagement(ConditionalMeasures):
    """The measures on every fleet of an area. Its controls come before those of the fleets."""

    when: tuple[ConditionalMeasures, ...] = Field((), description="further measures, each laid over those before it")

    def check(self) -> None:
        super().check()
        for position, each in enumerate(self.when):
            if not each.is_conditional:
                raise SettingError("needs `from_year`, `until_year`, `below` or `above`", f"when.{position}")


class FleetManagement(AreaManagement, FleetBehaviour):
    """The measures on one fleet, and how it behaves. Its behaviour is the same in every year."""


class Entry(NamedTuple):
    """One table of measures in a procedure."""

    table: str  # "fleets" or "areas"
    name: str
    key: str  # where the procedure has it
    measures: ConditionalMeasures


def entries_of(fleets: Mapping[str, AreaManagement], areas: Mapping[str, AreaManagement]) -> Iterator[Entry]:
    for table, managed in (("fleets", fleets), ("areas", areas)):
        for name, each in managed.items():
            yield Entry(table, name, f"{table}.{name}", each)
            for position, later in enumerate(each.when):
                yield Entry(table, name, f"{table}.{name}.when.{position}", later)


class Schedule:
    """The standing measures of a procedure whose first advice is for the year `first_advised`.

    All its replicates share it, so that each combination of measures is put together once.
    """

    def __init__(
        self, fleets: Mapping[str, AreaManagement], areas: Mapping[str, AreaManagement], first_advised: int
    ) -> None:
        self.entries, self.first_advised = list(entries_of(fleets, areas)), first_advised
        self._following = [(i, each.measures) for i, each in enumerate(self.entries) if each.measures.follows_status]
        self._by_case: dict[tuple[int, tuple[int, ...]], MeasuresInForce] = {}
        self._by_entries: dict[tuple[int, ...], MeasuresInForce] = {}

    def triggered_by(self, status: Status) -> tuple[int, ...]:
        """The positions of the entries that follow the stock's status, and whose condition it meets."""
        return tuple([i for i, measures in self._following if measures.holds_at(status)])

    def in_force(self, year: int, triggered: tuple[int, ...] = ()) -> MeasuresInForce:
        if (year, triggered) not in self._by_case:
            holding = tuple(
                i
                for i, (*_, measures) in enumerate(self.entries)
                if measures.holds_in(year, self.first_advised) and (i in triggered or not measures.follows_status)
            )
            self._by_case[year, triggered] = self._by_entries.setdefault(holding, self._combined(holding))
        return self._by_case[year, triggered]

    def _combined(self, positions: tuple[int, ...]) -> MeasuresInForce:
        tables: dict[str, dict[str, Measures]] = {"fleets": {}, "areas": {}}
        for table, name, _, measures in (self.entries[i] for i in positions):
            tables[table][name] = tables[table].get(name, NO_MEASURES).overlaid(measures)
        return MeasuresInForce(tables["fleets"], tables["areas"])
