"""The control file's growth patterns, platoons, settlement of recruits and movement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simest.formats.admb.tokens import Record
from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.releases import SAME_YEAR_SETTLEMENT
from simest.population.stock_biology import MOST_MORPHS

_PLATOON_SHARES = {3: (0.15, 0.7, 0.15), 5: (0.031, 0.237, 0.464, 0.237, 0.031)}
_BY_MAIN_EFFECTS, _BY_SETTLEMENT, _ONE_SETTLEMENT = 2, 3, 4  # the recruitment distribution method
_LIKE_THE_FIRST, _LIKE_THE_YOUNG = -9999, -9998  # in place of a rate of movement


class Group(NamedTuple):
    """A growth pattern, from 0, and a sex."""

    morph: int
    is_male: bool = False

    def key(self, base: str) -> str:
        """Of this group's variant of a parameter."""
        return base + (f".morphs.morph_{self.morph + 1}" if self.morph else "") + (".male" if self.is_male else "")


class Birth(NamedTuple):
    """When recruits settle."""

    month: float
    age: float


@dataclass
class Settlement(Record):
    morph: int
    month: float
    area: int
    age: int

    @property
    def birth(self) -> Birth:
        return Birth(self.month, self.age)


class Structure:
    """Morphs, areas and births are named by their numbers, where the model has more than the usual one."""

    def __init__(self, control: Control) -> None:
        self.control, self.data, self.draft, tokens = control, control.data, control.draft, control.tokens
        self.empirical_weights = tokens.option("the switch for empirical weight at age", (0, 1), meanwhile=1) == 1
        self.place = tokens.place
        self.morphs = tokens.integer("the number of growth patterns", 1, MOST_MORPHS)
        self._read_platoons()
        self._read_settlements()
        self._put_settlements()
        self._read_routes()

    @property
    def groups(self) -> list[Group]:
        """In the order of their lines."""
        return [Group(morph, is_male=sex == 1) for sex in range(self.data.sexes) for morph in range(self.morphs)]

    @property
    def births(self) -> list[Birth]:
        return list(dict.fromkeys(settlement.birth for settlement in self._settlements))

    @property
    def areas_with_recruits(self) -> set[int]:
        return {settlement.area for settlement in self._settlements}

    @property
    def has_a_morph_of_several_births(self) -> bool:
        kinds = {(settlement.morph, settlement.birth) for settlement in self._settlements}
        return len(kinds) > len({morph for morph, _ in kinds})

    def settlements_within_other_seasons(self) -> list[Settlement]:
        """Those that are neither in the season of spawning nor at the start of another."""

        def season(month: float) -> int:
            return (self._first_months <= month).sum()

        spawning = season(self.data.spawning_month)
        return [each for each in self.settlements_within_seasons() if season(each.month) != spawning]

    def settlements_within_seasons(self) -> list[Settlement]:
        """Those that are not at the start of one."""
        return [each for each in self._settlements if not np.isclose(self._first_months, each.month).any()]

    @property
    def _first_months(self) -> np.ndarray:
        return 1 + 12 * np.cumsum([0, *self.data.months[:-1]]) / sum(self.data.months)

    def read_share_lines(self) -> list[Line]:
        """They have no use where there is nothing to share the recruits between."""
        counts, lines = {}, []
        if self._method == _BY_MAIN_EFFECTS:
            counts = {"morph": self.morphs, "area": self.data.areas, "birth": len(self.births)}
        elif self._method == _BY_SETTLEMENT:
            counts = {"settlement": len(self._settlements)}
        for what, count in counts.items():
            for name in _numbered(what, count):
                lines.append(line := self.control.read_long("MGparm", f"the share of recruits of {name}"))
                if len(self._settlements) > 1 and name in self.draft.settings.get(f"{what}s", ()):
                    self.draft.put_line(f"{what}s.{name}.log_share", line)
        return lines

    def read_movement_lines(self) -> None:
        for route in self._routes:
            for end in ("young", "old"):
                line = self.control.read_long("MGparm", f"the {end} fish of {route}")
                key = f"movement.routes.{route}.{end}"
                like = {_LIKE_THE_FIRST: f"{self._routes[0]}.{end}", _LIKE_THE_YOUNG: f"{route}.young"}
                if int(line.value) in like:
                    self.draft.put(key, {"same_as": f"movement.routes.{like[int(line.value)]}"}, line.place)
                else:
                    self.draft.put_line(key, line)

    def read_platoon_line(self) -> None:
        if self._ratio_is_parameter:
            self.draft.put("platoons.sd_ratio", {})
            self.draft.put_line("platoons.sd_ratio", self.control.read_long("MGparm", "the ratio of the platoons' sds"))

    def _read_platoons(self) -> None:
        """A negative ratio asks for a parameter line, and a negative share for the usual shares."""
        tokens = self.control.tokens
        self.platoons = tokens.option("the number of platoons", (1, *_PLATOON_SHARES))
        self._ratio_is_parameter = False
        if self.platoons > 1:
            row = tokens.row(1 + self.platoons, "the platoons' sd ratio and shares")
            ratio, *shares = row.numbers
            self._ratio_is_parameter = ratio < 0
            settings = {"shares": _PLATOON_SHARES[self.platoons] if shares[0] < 0 else shares, "sd_ratio": ratio}
            self.draft.put("platoons", settings, row.place)

    def _read_settlements(self) -> None:
        tokens, methods = self.control.tokens, (_BY_MAIN_EFFECTS, _BY_SETTLEMENT, _ONE_SETTLEMENT)
        self._method = tokens.option("the recruitment distribution method", methods)
        tokens.number("the unused spawner-recruitment area option")
        count = tokens.integer("the number of settlement events", 1, 1 if self._method == _ONE_SETTLEMENT else 10_000)
        interactions = tokens.number("the unused settlement option")
        if interactions == 1 and self._method == _BY_MAIN_EFFECTS:
            tokens.place.refuse("interactions in the distribution of recruits")
        what = "a settlement's growth pattern, month, area and age"
        self._settlements = [tokens.record(Settlement, what) for _ in range(count)]
        for position, settlement in enumerate(self._settlements):
            self._check_settlement(settlement, self._settlements[:position])

    def _check_settlement(self, new: Settlement, earlier: list[Settlement]) -> None:
        is_in_model = new.morph in range(1, self.morphs + 1) and new.area in range(1, self.data.areas + 1)
        if not (is_in_model and 1 <= new.month < 13):
            raise new.place.error("a settlement needs one of the model's growth patterns and areas, and a month")
        if any((each.morph, each.area, each.birth) == (new.morph, new.area, new.birth) for each in earlier):
            raise new.place.error("this settlement is repeated")
        if self.data.steps_per_year > 1 and new.month != 1:
            new.place.refuse("settlement after month 1, where seasons stand for years,")
        if new.age not in (0, 1):
            new.place.refuse("settlement after age 1")
        if self._method == _ONE_SETTLEMENT and (new.morph, new.area) != (1, 1):
            raise new.place.error("recruitment distribution method 4 needs growth pattern 1 and area 1")

    def _put_settlements(self) -> None:
        draft, births = self.draft, self.births
        for what, count in (("morph", self.morphs), ("area", self.data.areas)):
            if count > 1:
                draft.put(f"{what}s", {name: {} for name in _numbered(what, count)})
        for number, each in enumerate(self._settlements, start=1):
            birth = f"birth_{births.index(each.birth) + 1}"
            if births != [Birth(month=1, age=0)] or self._is_delayed(each):
                settings = {"time": (each.month - 1) / 12, "age": each.age, "delayed": self._is_delayed(each)}
                draft.put(f"births.{birth}", settings | {"hastened": self._is_hastened(each)}, each.place)
            names = {"morph": f"morph_{each.morph:g}", "area": f"area_{each.area:g}", "birth": birth}
            if settlement := {what: name for what, name in names.items() if f"{what}s" in draft.settings}:
                draft.put(f"settlements.settlement_{number}", settlement, each.place)

    def _is_delayed(self, settlement: Settlement) -> bool:
        return settlement.age == 0 and settlement.month < self.data.spawning_month

    def _is_hastened(self, settlement: Settlement) -> bool:
        follows_spawning = settlement.age == 1 and settlement.month >= self.data.spawning_month
        return follows_spawning and self.control.release.has(SAME_YEAR_SETTLEMENT)

    def _read_routes(self) -> None:
        tokens = self.control.tokens
        count = tokens.integer("the number of movement definitions", 0, 10_000) if self.data.areas > 1 else 0
        self._routes = _numbered("route", count)
        if not self._routes:
            return
        first_age = tokens.number("the first age that moves")
        self.draft.put("movement", {"first_age": first_age, "equilibrium_lags": True}, tokens.place)
        if first_age == 0 and any(map(self._is_delayed, self._settlements)):
            tokens.place.refuse("movement from age 0 with settlement at age 0 in a month before spawning")
        if len(self.births) > 1 and first_age > 0:
            tokens.place.refuse("a first age of movement in a model with several times of settlement")
        for name in self._routes:
            row = tokens.row(6, "a movement definition")
            season, morph, source, destination = map(int, row.numbers[:4])
            route = {"season": season, "source": f"area_{source:g}", "destination": f"area_{destination:g}"}
            route["ages"] = row.numbers[4:]
            if self.morphs > 1 or morph != 1:
                route["morph"] = f"morph_{morph:g}"
            self.draft.put(f"movement.routes.{name}", route, row.place)


def _numbered(what: str, count: int) -> list[str]:
    return [f"{what}_{number}" for number in range(1, count + 1)]
