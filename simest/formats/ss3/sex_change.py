"""The control file's hermaphroditism."""

from simest.formats.ss3.control import Control

_DIRECTIONS = {1: "female_to_male", -1: "male_to_female"}
_LINES = {"inflection": "Herm_Infl_age", "sd": "Herm_stdev", "height": "Herm_asymptote"}
_EVERY_SEASON = -1


class SexChange:
    def __init__(self, control: Control) -> None:
        self.control, tokens = control, control.tokens
        direction = _DIRECTIONS.get(tokens.option("hermaphroditism", (0, *_DIRECTIONS), meanwhile=1))
        self.occurs, self.males_spawn = direction is not None, False
        if not direction:
            return
        place = tokens.place
        timing, male_share = tokens.numbers(2, "the season of the change of sex, and the males' share of spawning")
        season, first_age = int(timing), int(abs(timing) % 1 * 10 + 1e-6)  # the age is the first decimal
        if season not in (_EVERY_SEASON, *range(1, len(control.data.months) + 1)):
            raise tokens.place.error(f"the season of the change of sex must be -1, or one of the model's, not {season}")
        settings = {
            "direction": direction,
            "season": None if season == _EVERY_SEASON else season,
            "first_age": first_age,
            "male_share": max(male_share, 0),
            "normal_integral": "polynomial",
            "lags": True,
        }
        control.draft.put("sex_change", settings, place)
        self.males_spawn = male_share > 0

    def read_lines(self) -> None:
        for key, label in _LINES.items() if self.occurs else ():
            self.control.draft.put_line(f"sex_change.{key}", self.control.read_long("MGparm", label))
