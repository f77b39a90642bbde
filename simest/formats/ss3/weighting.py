"""The end of the control file: variance adjustments and lambdas."""

from dataclasses import dataclass

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.tokens import Tokens

_ADJUSTED = {1: "index", 4: "length_composition", 5: "age_composition", 6: "mean_size_at_age"}
_WEIGHTED = {**_ADJUSTED, 6: "", 7: "mean_size_at_age", 8: "catch", 9: "initial_catch"}
_RECRUITMENT, _PRIORS = 10, 11


@dataclass
class Weighting:
    """By kind of data and position of fleet."""

    adjustments: dict[tuple[str, int], float]
    lambdas: dict[tuple[str, int], float]
    log_sd_term: bool


def read_weighting(tokens: Tokens, data: DataFile, final_phase: int, draft: Draft) -> Weighting:
    """Like SS3, this passes over entries for kinds of data that the model lacks, or phases that it never reaches."""
    adjustments = {
        (_ADJUSTED[int(row.numbers[0])], data.gear(row, 1)): row.numbers[2]
        for row in tokens.rows(3, "the variance adjustments")
        if row.numbers[0] in _ADJUSTED
    }
    last_phase = min(tokens.integer("the last phase with its own lambdas", 1), final_phase)
    weighting = Weighting(adjustments, {}, bool(tokens.option("sd_offset", (0, 1))))
    draft.put("recruitment.log_sd_term", weighting.log_sd_term)
    for row in tokens.rows(5, "the lambdas"):
        component, _, phase, value, _ = row.numbers
        if phase < 1:
            raise row.place.error(f"the phase of a lambda must be 1 or more, not {phase:g}")
        if phase > last_phase:
            continue
        if phase > 1 and value != 1:
            draft.note("Lambdas that change by phase steer only SS3's search. Those of the last phase hold throughout.")
        if kind := _WEIGHTED.get(int(component)):
            weighting.lambdas[kind, data.gear(row, 1)] = value
        elif component == _RECRUITMENT:
            draft.put("recruitment.weight", value, row.place)
        elif component == _PRIORS and value != 1:
            raise row.place.refusal("a lambda on the priors")
    return weighting
