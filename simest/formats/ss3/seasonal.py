"""The control file's seasonal effects on biology."""

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line

_SUBJECTS = (  # in the order of their switches
    "Wtlen_1 of females", "Wtlen_2 of females", "Mat50%", "Mat_slope", "Eggs_1", "Eggs_2", "Wtlen_1 of males",
    "Wtlen_2 of males", "L_at_Amin", "VonBert_K",
)  # fmt: skip
_OF_WEIGHT = {"weight.seasonal_coefficient": "Wtlen_1", "weight.seasonal_exponent": "Wtlen_2"}


class SeasonalEffects:
    """Each effect that is switched on has a line for every season. SS3 uses only those on weight and on K."""

    def __init__(self, control: Control) -> None:
        self.control, self.draft = control, control.draft
        switches = control.tokens.numbers(len(_SUBJECTS), "the seasonal effects on biology")
        self._lines = {
            subject: [control.read_short("MGparm", f"{subject} in season {each + 1}") for each in control.data.seasons]
            for subject, switch in zip(_SUBJECTS, switches, strict=True)
            if int(switch) > 0
        }
        for subject in self._lines:
            if not subject.startswith(("Wtlen", "VonBert")):
                self._lines[subject][0].place.note(f"a seasonal effect on {subject} does nothing, in SS3 too")

    @property
    def weight_lines(self) -> list[Line]:
        return [line for subject, lines in self._lines.items() if subject.startswith("Wtlen") for line in lines]

    def put_weight(self) -> None:
        for key, label in _OF_WEIGHT.items():
            females, males = self._lines.get(f"{label} of females"), self._lines.get(f"{label} of males")
            if females or (males and self.control.data.sexes == 2):
                self._put_by_season(key, females)
                if self.control.data.sexes == 2:
                    self._put_by_season(f"{key}.male", males)

    def put_growth(self) -> None:
        for season, line in enumerate(self._lines.get("VonBert_K", ()), start=1):
            self.draft.put_line(f"growth.seasonal_k.{season}", line)

    def _put_by_season(self, key: str, lines: list[Line] | None) -> None:
        if not lines:
            self.draft.put(key, {"value": 0.0, "lower": -1, "upper": 1})
        for season, line in enumerate(lines or (), start=1):
            self.draft.put_line(key if season == 1 else f"{key}.seasons.{season}", line)
