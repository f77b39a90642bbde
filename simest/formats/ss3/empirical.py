"""wtatage.ss: weight and fecundity at age, by year, season, sex and fleet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simest.errors import InputError
from simest.formats.admb.draft import in_blocks
from simest.formats.admb.tokens import Record
from simest.formats.ss3.control import Control
from simest.formats.ss3.structure import Structure
from simest.formats.ss3.tokens import LenientTokens
from simest.population.stock_biology import MOST_AGES

_FECUNDITY, _STOCK = -2, 0  # in place of a fleet
_INDEX_IN_WEIGHT = 1


@dataclass
class _WeightRow(Record):
    year: float  # a negative one fills all later years, and so does a fleet's last
    season: float  # a negative one fills all later fleets
    sex: float
    morph: float
    birth: float
    fleet: float
    bins: list[float]  # by age


def read_empirical(control: Control, structure: Structure, spawning_season: int) -> None:
    data, draft, path = control.data, control.draft, control.starter.beside("wtatage.ss")
    if max(structure.morphs, structure.platoons, len(structure.births)) > 1:
        structure.place.refuse("empirical weights with growth patterns, platoons or several times of settlement")
        return
    table = _Table(LenientTokens(path, control.tokens.remarks), control)
    draft.put("weight", table.weights(_STOCK))
    eggs = table.parameter(_FECUNDITY, [spawning_season - 1], sex=0)
    draft.put("fecundity", {"kind": "at_age", "values": eggs})
    newborn_spawn = any(each["value"][0] for each in (eggs, *eggs["blocks"]))
    all_mature = {"kind": "at_age", "values": [1.0] * (data.last_age + 1)}  # since the eggs have maturity in them
    draft.put("maturity", {**all_mature, "first_age": 0 if newborn_spawn else 1, "newborn_spawn": newborn_spawn})
    with_index = set(map(data.sampler, data.indices))
    for position, gear in enumerate(data.gears):
        if gear.fishes or (position in with_index and gear.index.units == _INDEX_IN_WEIGHT):
            draft.put(f"{gear.key}.weight", table.weights(position + 1))


def _read_rows(tokens: LenientTokens, are_counted: bool) -> list[_WeightRow]:
    """SS 3.24 begins with their number, and has no row to end them."""
    count = tokens.integer("the number of rows", 0) if are_counted else 0
    ages, what = tokens.integer("the last age", 0, MOST_AGES) + 1, "the weights at age"
    if are_counted:
        return [_WeightRow.of(tokens.whole_row(_WeightRow.width(ages), what)) for _ in range(count)]
    return list(tokens.records(_WeightRow, what, ages))


class _Table:
    """Fleets have their numbers in the file. Seasons and sexes count from 0."""

    def __init__(self, tokens: LenientTokens, control: Control) -> None:
        self._data, self._path = control.data, tokens.path
        self._years = np.arange(self._data.first_year, control.final_year + 1)
        self._values: dict[tuple[float, float, float], np.ndarray] = {}  # (year, age), by fleet, season and sex
        rows = _read_rows(tokens, are_counted=control.starter.is_3_24)
        tokens.remarks.trust(tokens.path)
        last_year: dict[float, float] = {}
        for row in rows:
            last_year[row.fleet] = np.inf if row.year < 0 else max(last_year.get(row.fleet, 0), row.year)
        for row in rows:
            self._fill(row, last_year[row.fleet])

    def weights(self, fleet: int) -> dict[str, Any]:
        """The settings of a fleet's weight at age, or of the stock's."""
        female = self.parameter(fleet, self._data.seasons, sex=0)
        male = self.parameter(fleet, self._data.seasons, sex=1) if self._data.sexes == 2 else female
        return {"kind": "at_age", "values": {**female, "male": None if male == female else male}}

    def parameter(self, fleet: int, seasons: Sequence[int], sex: int) -> dict[str, Any]:
        first, *later = (self._in_blocks(fleet, season, sex) for season in seasons)
        return {**first, "seasons": dict(enumerate(later, start=2))}

    def _fill(self, row: _WeightRow, fleets_last_year: float) -> None:
        """Ages beyond the file's last have its value."""
        data, sex, birth = self._data, row.sex, row.birth
        if birth == 2 and sex == 1 and len(data.seasons) > 1:  # SS3 counts a birth for every season
            sex, birth = 2, 1
        if not row.morph == birth == 1:
            return
        year = max(abs(row.year), data.first_year)
        years = self._years >= year if row.year < 0 or year == fleets_last_year else self._years == year
        at_age = np.array(row.bins).take(np.arange(data.last_age + 1), mode="clip")
        for fleet in range(_FECUNDITY, len(data.gears) + 1):
            if fleet == row.fleet or (row.season < 0 and fleet > row.fleet):
                self._values.setdefault((fleet, abs(row.season) - 1, sex - 1), self._blank())[years] = at_age

    def _blank(self) -> np.ndarray:
        return np.full((len(self._years), self._data.last_age + 1), np.nan)

    def _in_blocks(self, fleet: int, season: int, sex: int) -> dict[str, Any]:
        values = self._values.get((fleet, season, sex), self._blank())
        for fault, is_at_fault in (("no row", np.isnan(values).any(1)), ("a negative value", (values < 0).any(1))):
            if is_at_fault.any():
                where = f"fleet {fleet}, season {season + 1} and sex {sex + 1} in {self._years[is_at_fault][0]}"
                raise InputError(f"has {fault} for {where}", self._path)
        return in_blocks(self._years.tolist(), values.tolist())
