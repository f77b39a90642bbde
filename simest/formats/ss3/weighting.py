"""The end of the control file: variance adjustments and lambdas."""

from simest.formats.ss3.control import Control

_ADDED = {1: "index", 2: "discards", 3: "mean_body_size"}
_ADJUSTED = _ADDED | {4: "length_composition", 5: "age_composition", 6: "mean_size_at_age", 7: "size_composition"}
_LAMBDAS_BY_FLEET = _ADJUSTED | {6: "size_composition", 7: "mean_size_at_age", 8: "catch", 9: "initial_catch"}
_OTHER_LAMBDAS = {10: "recruitment", 11: "priors", 12: "deviations", 13: "crash", 17: "ballpark", 18: "regime"}
_LAMBDAS_BY_RELEASE = {15: "tag_split", 16: "tag_total"}
ADJUSTMENTS, LAMBDAS = "the variance adjustments", "the lambdas"


class Weighting:
    """Like SS3, this passes over entries for kinds of data that the model lacks, or phases that it never reaches."""

    def __init__(self, control: Control) -> None:
        self.control, tokens = control, control.tokens
        self._adjustments: dict[tuple[str, int], float] = {}
        self._lambdas: dict[tuple[str, int | None, float | None], float] = {}
        self._read_adjustments()
        stated = max(tokens.integer("the last phase with its own lambdas"), 1 + control.phases.delay)
        self.log_sd_term = tokens.switch("sd_offset")
        self._read_lambdas(last_phase=min(stated, control.phases.final))

    def adjustment(self, kind: str, position: int) -> float:
        """Added to an sd or a CV, or a factor on a sample size."""
        return self._adjustments.get((kind, position), 0.0 if kind in _ADDED.values() else 1.0)

    def weight(self, kind: str, position: int | None = None, method: int | None = None) -> float:
        """The lambda of a component, with its fleet or tag group, and its method of size compositions."""
        return self._lambdas.get((kind, position, method), 1.0)

    def _read_adjustments(self) -> None:
        for row in self.control.tokens.rows(3, ADJUSTMENTS):
            code, fleet, value = int(row.numbers[0]), *row.numbers[1:]
            if code in _ADJUSTED:
                self._adjustments[_ADJUSTED[code], self.control.data.position(fleet, row.place)] = value

    def _read_lambdas(self, last_phase: int) -> None:
        data = self.control.data
        for row in self.control.tokens.rows(5, LAMBDAS):
            component, fleet, phase, _, method = map(int, row.numbers)
            value = row.numbers[3]
            if phase < 1:
                raise row.place.error(f"the phase of a lambda must be 1 or more, not {phase:g}")
            if phase > last_phase:
                continue
            if phase > 1 and value != 1:
                self.control.draft.note(
                    "Lambdas that change by phase steer only SS3's search. Those of the last phase hold throughout."
                )
            if component in _OTHER_LAMBDAS:
                self._lambdas[_OTHER_LAMBDAS[component], None, None] = value
            elif component in _LAMBDAS_BY_RELEASE:
                self._lambdas[_LAMBDAS_BY_RELEASE[component], fleet, None] = value
            elif component in _LAMBDAS_BY_FLEET and fleet <= len(data.gears):
                kind, position = _LAMBDAS_BY_FLEET[component], data.position(fleet, row.place)
                self._lambdas[kind, position, method if kind == "size_composition" else None] = value


def adjustment_row(kind: str, position: int) -> str:
    """The row that gives `Weighting.adjustment` a value, with {} in its place."""
    return f"{_code(kind, _ADJUSTED)} {position + 1} {{}}"


def lambda_row(kind: str, position: int | None, method: int | None) -> str:
    """The row that gives `Weighting.weight` a value in all phases, with {} in its place."""
    subject = (position or 0) + (kind not in _LAMBDAS_BY_RELEASE.values())
    return f"{_code(kind, _LAMBDAS_BY_FLEET | _OTHER_LAMBDAS | _LAMBDAS_BY_RELEASE)} {subject} 1 {{}} {method or 1}"


def _code(kind: str, kinds: dict[int, str]) -> int:
    return next(code for code, each in kinds.items() if each == kind)
