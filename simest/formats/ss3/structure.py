"""The control file's growth patterns, platoons, settlement of recruits and movement."""

import numpy as np

from simest.formats.ss3.control import Control
from simest.formats.ss3.tokens import Row
from simest.population.stock import MOST_MORPHS

_PLATOON_SHARES = {3: (0.15, 0.7, 0.15), 5: (0.031, 0.237, 0.464, 0.237, 0.031)}
_LIKE_THE_FIRST, _LIKE_THE_YOUNG = -9999, -9998


class Structure:
    """Morphs, areas and births are named by their numbers, where the model has more than the usual one."""

    def __init__(self, control: Control) -> None:
        self.control, tokens = control, control.tokens
        self.empirical_weights = bool(tokens.option("the switch for empirical weight at age", (0, 1)))
        self.place = tokens.place
        self.morphs = tokens.integer("the number of growth patterns", 1, MOST_MORPHS)
        self.platoons = tokens.option("the number of platoons", (1, *_PLATOON_SHARES))
        self._ratio_is_parameter = False
        if self.platoons > 1:
            self._read_platoons()
        self._read_settlements()
        self._routes: list[str] = []
        if control.data.areas > 1 and (count := tokens.integer("the number of movement definitions", 0, 10_000)):
            self._read_routes(count)

    def key(self, base: str, morph: int, male: bool) -> str:
        """Of a parameter's variant. Morphs count from 0."""
        return base + (f".morphs.morph_{morph + 1}" if morph else "") + ".male" * male

    def settlements_within_other_seasons(self) -> list[Row]:
        """Those that are neither in the season of spawning nor at the start of another."""
        data = self.control.data
        starts = 1 + 12 * np.cumsum([0, *data.months[:-1]]) / sum(data.months)
        return [
            row
            for row in self._settlements
            if not np.isclose(starts, row.numbers[1]).any()
            and (starts <= row.numbers[1]).sum() != (starts <= data.spawning_month).sum()
        ]

    @property
    def has_a_morph_of_several_births(self) -> bool:
        kinds = {(morph, month, age) for morph, month, _, age in (row.numbers for row in self._settlements)}
        return len(kinds) > len({morph for morph, _, _ in kinds})

    def read_share_lines(self) -> None:
        control = self.control
        names = [f"settlements.settlement_{i + 1}" for i in range(len(self._settlements))] if self._method == 3 else []
        if self._method == 2:
            counts = {"morph": self.morphs, "area": control.data.areas, "birth": len(self.births)}
            names = [f"{what}s.{what}_{i + 1}" for what, count in counts.items() for i in range(count)]
        for name in names:
            line = control.long("MGparm", f"the share of recruits of {name.partition('.')[2]}")
            if len(self._settlements) > 1 and name.partition(".")[2] in control.draft.settings.get(
                name.partition(".")[0], ()
            ):
                control.draft.put_line(f"{name}.log_share", line)

    def read_movement_lines(self) -> None:
        control, draft = self.control, self.control.draft
        for route in self._routes:
            for end in ("young", "old"):
                line = control.long("MGparm", f"the {end} fish of {route.rpartition('.')[2]}")
                like = {_LIKE_THE_FIRST: f"{self._routes[0]}.{end}", _LIKE_THE_YOUNG: f"{route}.young"}.get(
                    int(line.value)
                )
                if like:
                    draft.put(f"{route}.{end}", {"same_as": like}, line.place)
                else:
                    draft.put_line(f"{route}.{end}", line)
        if self._ratio_is_parameter:
            draft.put("platoons.sd_ratio", {})
            draft.put_line("platoons.sd_ratio", control.long("MGparm", "the ratio of the platoons' sds"))

    def _read_platoons(self) -> None:
        place, (ratio, *shares) = self.control.tokens.row(1 + self.platoons, "the platoons' sd ratio and shares")[:2]
        self._ratio_is_parameter = ratio < 0
        settings = {"shares": _PLATOON_SHARES[self.platoons] if shares[0] < 0 else shares, "sd_ratio": ratio}
        self.control.draft.put("platoons", settings, place)

    def _read_settlements(self) -> None:
        tokens, data, draft = self.control.tokens, self.control.data, self.control.draft
        self._method = tokens.option("the recruitment distribution method", (2, 3, 4))
        tokens.number("the unused spawner-recruitment area option")
        count = tokens.integer("the number of settlement events", 1, 1 if self._method == 4 else 10_000)
        interactions = tokens.number("the unused settlement option")
        if interactions == 1 and self._method == 2:
            raise tokens.place.refusal("interactions in the distribution of recruits")
        self._settlements = [tokens.row(4, "a settlement's growth pattern, month, area and age") for _ in range(count)]
        self.births = list(dict.fromkeys((row.numbers[1], row.numbers[3]) for row in self._settlements))
        for what, number in (("morph", self.morphs), ("area", data.areas)):
            if number > 1:
                draft.put(f"{what}s", {f"{what}_{i + 1}": {} for i in range(number)})
        for i, row in enumerate(self._settlements):
            self._check_settlement(row, i)
            morph, month, area, age = row.numbers
            birth = f"birth_{self.births.index((month, age)) + 1}"
            if self.births != [(1, 0)] or self._is_delayed(row):
                settings = {"time": (month - 1) / 12, "age": int(age), "delayed": self._is_delayed(row)}
                draft.put(f"births.{birth}", settings, row.place)
            names = {"morph": f"morph_{morph:g}", "area": f"area_{area:g}", "birth": birth}
            if settlement := {what: name for what, name in names.items() if f"{what}s" in draft.settings}:
                draft.put(f"settlements.settlement_{i + 1}", settlement, row.place)

    def _is_delayed(self, settlement: Row) -> bool:
        return settlement.numbers[3] == 0 and settlement.numbers[1] < self.control.data.spawning_month

    def _check_settlement(self, row: Row, position: int) -> None:
        (morph, month, area, age), data = row.numbers, self.control.data
        if morph not in range(1, self.morphs + 1) or area not in range(1, data.areas + 1) or not 1 <= month < 13:
            raise row.place.error("a settlement needs one of the model's growth patterns and areas, and a month")
        if row.numbers in [each.numbers for each in self._settlements[:position]]:
            raise row.place.error("this settlement is repeated")
        if age not in (0, 1):
            raise row.place.refusal("settlement after age 1")
        if self._method == 4 and (morph, area) != (1, 1):
            raise row.place.error("recruitment distribution method 4 needs growth pattern 1 and area 1")

    def _read_routes(self, count: int) -> None:
        tokens, draft = self.control.tokens, self.control.draft
        settings = {"first_age": tokens.number("the first age that moves"), "equilibrium_lags": True}
        draft.put("movement", settings, tokens.place)
        if settings["first_age"] == 0 and any(map(self._is_delayed, self._settlements)):
            raise tokens.place.refusal("movement from age 0 with settlement at age 0 in a month before spawning")
        if len(self.births) > 1 and settings["first_age"] > 0:
            raise tokens.place.refusal("a first age of movement in a model with several times of settlement")
        for number in range(1, count + 1):
            place, (season, morph, source, destination, *ages) = tokens.row(6, "a movement definition")[:2]
            route = {
                "season": season,
                "source": f"area_{source:g}",
                "destination": f"area_{destination:g}",
                "ages": ages,
            }
            self._routes.append(f"movement.routes.route_{number}")
            draft.put(
                self._routes[-1],
                route | ({"morph": f"morph_{morph:g}"} if self.morphs > 1 or morph != 1 else {}),
                place,
            )
