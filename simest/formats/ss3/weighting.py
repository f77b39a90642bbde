"""The end of the control file: variance adjustments and lambdas."""

from simest.formats.ss3.control import Control

_ADJUSTED = (
    "index",
    "discards",
    "mean_body_size",
    "length_composition",
    "age_composition",
    "mean_size_at_age",
    "size_composition",
)
_BY_FLEET = (*_ADJUSTED[:5], "size_composition", "mean_size_at_age", "catch", "initial_catch")
_OF_THE_MODEL = {10: "recruitment", 11: "priors", 12: "deviations", 13: "crash", 17: "ballpark", 18: "regime"}


class Weighting:
    """Like SS3, this passes over entries for kinds of data that the model lacks, or phases that it never reaches."""

    def __init__(self, control: Control) -> None:
        tokens, data = control.tokens, control.data
        self._adjustments = {
            (_ADJUSTED[int(row.numbers[0]) - 1], data.gear(row, 1)): row.numbers[2]
            for row in tokens.rows(3, "the variance adjustments")
            if row.numbers[0] in range(1, len(_ADJUSTED) + 1)
        }
        stated = max(tokens.integer("the last phase with its own lambdas"), 1 + control.phases.delay)
        last_phase = min(stated, control.phases.final)
        self.log_sd_term = bool(tokens.option("sd_offset", (0, 1)))
        self._lambdas: dict[tuple[object, ...], float] = {}
        for row in tokens.rows(5, "the lambdas"):
            component, fleet, phase, value, method = row.numbers
            if phase < 1:
                raise row.place.error(f"the phase of a lambda must be 1 or more, not {phase:g}")
            if phase > last_phase:
                continue
            if phase > 1 and value != 1:
                control.draft.note(
                    "Lambdas that change by phase steer only SS3's search. Those of the last phase hold throughout."
                )
            if component in _OF_THE_MODEL:
                self._lambdas[_OF_THE_MODEL[int(component)], None, None] = value
            elif component in range(1, len(_BY_FLEET) + 1) and fleet <= len(data.gears):
                kind = _BY_FLEET[int(component) - 1]
                self._lambdas[kind, data.gear(row, 1), method if kind == "size_composition" else None] = value

    def adjustment(self, kind: str, position: int) -> float:
        """Added to an sd or a CV, or a factor on a sample size."""
        return self._adjustments.get((kind, position), float(kind not in _ADJUSTED[:3]))

    def weight(self, kind: str, position: int | None = None, method: int | None = None) -> float:
        return self._lambdas.get((kind, position, method), 1.0)
