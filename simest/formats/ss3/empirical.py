"""wtatage.ss: weight and fecundity at age, by year, season, sex and fleet."""

import itertools
from typing import Any

import numpy as np

from simest.errors import InputError
from simest.formats.ss3.control import Control
from simest.formats.ss3.structure import Structure
from simest.formats.ss3.tokens import Tokens
from simest.population.stock import MOST_AGES

_FECUNDITY, _STOCK = -2, 0  # in place of a fleet


def read_empirical(control: Control, structure: Structure, spawning_season: int) -> None:
    data, draft = control.data, control.draft
    path, several = control.starter.beside("wtatage.ss"), (structure.morphs, structure.platoons, len(structure.births))
    if max(several) > 1:
        raise structure.place.refusal("empirical weights with growth patterns, platoons or several times of settlement")
    table = _Table(Tokens(path), control)
    seasons, sexes = range(len(data.months)), range(data.sexes)
    draft.put("weight", {"kind": "at_age", "values": table.parameter(_STOCK, seasons, sexes)})
    eggs = table.parameter(_FECUNDITY, [spawning_season - 1], [0])
    newborn = any(each["value"][0] for each in (eggs, *eggs["blocks"]))
    draft.put("fecundity", {"kind": "at_age", "values": eggs})
    maturity = {"kind": "at_age", "values": [1.0] * (data.last_age + 1), "first_age": int(not newborn)}
    draft.put("maturity", {**maturity, "newborn_spawn": newborn})
    weighing = {data.sampler(row) for row in data.indices if data.gears[data.sampler(row)].index.numbers[1] == 1}
    for position, gear in enumerate(data.gears):
        if gear.fishes or position in weighing:
            draft.put(f"{gear.key}.weight", {"kind": "at_age", "values": table.parameter(position + 1, seasons, sexes)})


class _Table:
    """A negative year fills all later ones, and a negative season all later fleets. So does a fleet's last year."""

    def __init__(self, tokens: Tokens, control: Control) -> None:
        data, self._path = control.data, tokens.path
        self._years = np.arange(data.first_year, control.final_year + 1)
        oldest = tokens.integer("the last age", 0, MOST_AGES)
        rows = [row.numbers for row in tokens.rows(7 + oldest, "the weights at age")]
        last_read: dict[float, float] = {}
        for year, *_, fleet in (row[:6] for row in rows):
            last_read[fleet] = np.inf if year < 0 else max(last_read.get(fleet, 0), year)
        self._cells: dict[tuple[float, float, float], np.ndarray] = {}
        for stated, season, sex, morph, birth, fleet, *values in rows:
            year = max(abs(stated), data.first_year)
            years = self._years >= year if stated < 0 or year == last_read[fleet] else self._years == year
            fleets = [
                each
                for each in range(_FECUNDITY, len(data.gears) + 1)
                if each == fleet or (season < 0 and each > fleet)
            ]
            if birth == 2 and sex == 1 and len(data.months) > 1:  # SS3 counts a birth for every season
                sex, birth = 2, 1
            for each in fleets if morph == birth == 1 else ():
                cells = self._cells.setdefault(
                    (each, abs(season) - 1, sex - 1), np.full((len(years), data.last_age + 1), np.nan)
                )
                cells[years] = np.array(values)[np.minimum(np.arange(data.last_age + 1), oldest)]

    def parameter(self, fleet: int, seasons: Any, sexes: Any) -> dict[str, Any]:
        by_sex = []
        for sex in sexes:
            first, *later = (self._in_blocks(fleet, season, sex) for season in seasons)
            by_sex.append({**first, "seasons": dict(enumerate(later, start=2))})
        return {**by_sex[0], "male": by_sex[1] if by_sex[1:] and by_sex[1] != by_sex[0] else None}

    def _in_blocks(self, fleet: int, season: int, sex: int) -> dict[str, Any]:
        cells = self._cells.get((fleet, season, sex), np.full((len(self._years), 1), np.nan))
        for fault, years in (("no row", np.isnan(cells[:, 0])), ("a negative value", (cells < 0).any(1))):
            for year in self._years[years]:
                where = f"fleet {fleet}, season {season + 1} and sex {sex + 1} in {year}"
                raise InputError(f"has {fault} for {where}", self._path)
        runs = [
            (value, [year for year, _ in run])
            for value, run in itertools.groupby(
                zip(self._years.tolist(), cells.tolist(), strict=True), lambda each: each[1]
            )
        ]
        return {
            "value": runs[0][0],
            "blocks": [{"years": (years[0], years[-1]), "value": value} for value, years in runs[1:]],
        }
