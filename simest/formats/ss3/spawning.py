"""The control file's options for maturity and fecundity."""

from typing import Any

from simest.formats.admb.tokens import Row
from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.structure import Group, Structure

_LOGISTIC_IN_LENGTH, _LOGISTIC_IN_AGE, _AT_AGE, _EGGS_AT_AGE, _EMPIRICAL, _AT_LENGTH = range(1, 7)  # maturity options
_FECUNDITY = {  # the settings, and the keys of the two lines
    1: ({"kind": "per_weight"}, ("intercept", "slope")),
    2: ({"kind": "power_of_length"}, ("coefficient", "exponent")),
    3: ({"kind": "power_of_weight"}, ("coefficient", "exponent")),
    4: ({"kind": "linear", "by": "length"}, ("intercept", "slope")),
    5: ({"kind": "linear", "by": "weight"}, ("intercept", "slope")),
}
_LINES = ("Mat50%", "Mat_slope", "Eggs_1", "Eggs_2")


class Spawning:
    """The females of each growth pattern have four lines, whether or not the options have a use for them."""

    def __init__(self, control: Control, structure: Structure) -> None:
        self.control, self.draft, tokens = control, control.draft, control.tokens
        self.lines: list[Line] = []
        self._keys: dict[str, str] = {}  # of the lines that have a use
        self._option, self._place = tokens.option("the maturity option", range(1, 7)), tokens.place
        if self._option == _EMPIRICAL and not structure.empirical_weights:
            raise self._place.error("maturity option 5 needs wtatage.ss, which the first entry of this file turns on")
        listed = self._read_listed(structure.morphs)
        self.first_age = first_age = tokens.integer("the first mature age", 0, control.data.last_age)
        fecundity_option = tokens.option("the fecundity option", _FECUNDITY)
        if structure.empirical_weights:
            return
        if self._option == _EGGS_AT_AGE:
            self._put_eggs_at_age(listed)
        else:
            self._put_maturity_by_option(listed, first_age)
            self._put_fecundity(fecundity_option)

    def read_lines(self, females: Group) -> None:
        for name in _LINES:
            self.lines.append(line := self.control.read_long("MGparm", name))
            if name in self._keys:
                self.draft.put_line(females.key(self._keys[name]), line, negate=name == "Mat_slope")

    def _read_listed(self, morphs: int) -> list[Row]:
        """The values at each age or length, in a row for each growth pattern."""
        data = self.control.data
        if self._option not in (_AT_AGE, _EGGS_AT_AGE, _AT_LENGTH):
            return []
        count = len(data.population_bins.numbers) if self._option == _AT_LENGTH else data.last_age + 1
        return [self.control.tokens.row(count, "maturity or fecundity") for _ in range(morphs)]

    def _put_maturity_by_option(self, listed: list[Row], first_age: int) -> None:
        if self._option == _AT_AGE:
            self._put_maturity({"kind": "at_age"}, first_age)
            self._put_by_morph("maturity.values", listed)
        elif self._option == _AT_LENGTH:
            if any(row.numbers != listed[0].numbers for row in listed):
                listed[0].place.refuse("maturity at length that differs between growth patterns")
            self._put_maturity({"kind": "at_length", "values": listed[0].numbers}, first_age)
        else:
            by = "length" if self._option == _LOGISTIC_IN_LENGTH else "age"
            self._put_maturity({"kind": "logistic", "by": by}, first_age)
            self._keys |= {"Mat50%": "maturity.inflection", "Mat_slope": "maturity.slope"}

    def _put_fecundity(self, option: int) -> None:
        settings, (first, second) = _FECUNDITY[option]
        self.draft.put("fecundity", dict(settings), self.control.tokens.place)
        self._keys |= {"Eggs_1": f"fecundity.{first}", "Eggs_2": f"fecundity.{second}"}

    def _put_eggs_at_age(self, listed: list[Row]) -> None:
        """These have maturity in them, so all fish count as mature."""
        newborn_spawn = any(row.numbers[0] for row in listed)
        all_mature = {"kind": "at_age", "values": [1.0] * (self.control.data.last_age + 1)}
        self._put_maturity(all_mature, first_age=0 if newborn_spawn else 1)
        self.draft.put("fecundity", {"kind": "at_age"}, self.control.tokens.place)
        self._put_by_morph("fecundity.values", listed)

    def _put_maturity(self, settings: dict[str, Any], first_age: int) -> None:
        self.draft.put("maturity", {**settings, "first_age": first_age, "newborn_spawn": first_age == 0}, self._place)

    def _put_by_morph(self, key: str, listed: list[Row]) -> None:
        for morph, row in enumerate(listed):
            self.draft.put(Group(morph).key(key), {"value": row.numbers}, row.place)
