"""What a run of SS3 stored beside its parameters, and whether simest has the same answer at them."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from simest.formats.admb.par import stated_objective
from simest.formats.text import find_first, parse_number, read_text
from simest.model.model import Model
from simest.model.objective import Objective

TOLERANCE = 0.02
"""Objectives that are closer than this agree."""

_OUTPUTS = ("ss_summary.sso", "Report.sso")
_PRINTED = 5e-6  # of a number, what is lost where SS3 prints six digits
_TABLE = re.compile(r"^(?:Label|Component) +logL\*Lambda.*\n((?:.+\n){1,30})", re.MULTILINE)
_COMPONENTS = {  # simest's, by SS3's labels in lower case
    "catch": "catch",
    "equil_catch": "initial_catch",
    "survey": "index",
    "discard": "discards",
    "mean_body_wt": "mean_body_size",
    "length_comp": "length_composition",
    "age_comp": "age_composition",
    "size_at_age": "mean_size_at_age",
    **dict.fromkeys(("sizefreq", "gen_size_comp"), "size_composition"),
    **dict.fromkeys(("tag_comp", "tag_negbin", "tag_data_1", "tag_data_2"), "tags"),
    **dict.fromkeys(("recruitment", "initeq_regime", "forecast_recruitment"), "recruitment"),
    "parm_priors": "priors",
    "parm_softbounds": "soft_bounds",
    "parm_devs": "parameter_deviations",
    "f_ballpark": "ballpark",
    "crash_pen": "crash",
}
_PART_OF = {"selectivity": "parameter_deviations", "implementation": "recruitment"}  # of SS3's components


class Answer(NamedTuple):
    """An objective, and its components as SS3 divides them."""

    objective: float
    components: dict[str, float]

    @classmethod
    def of(cls, model: Model, constants: dict[str, float]) -> "Answer":
        """At the model's starting values. `constants` are the components' shares of its `objective_constant`."""
        objective = Objective(model)
        terms = objective.outputs(objective.table.start[objective.table.estimated]).term_values()
        components = defaultdict(float, constants)
        for name, term in terms.items():
            kind = model.data[name.removeprefix("data.")].kind if name.startswith("data.") else name
            components[_PART_OF.get(kind, kind)] += term
        return cls(sum(terms.values()), components)


class StoredRun:
    """A .par file, and any summary or report of the same run beside it. Without a header, it has no `objective`."""

    def __init__(self, par: Path) -> None:
        self.par = par
        self.output: Path | None = None
        self._components: dict[str, float] = {}
        self._of_another_run: Path | None = None
        self.objective = stated_objective(par)
        for path in filter(None, (find_first(par.parent, (name, f"sso/{name}")) for name in _OUTPUTS)):
            if not (answer := _read_answer(path)):
                continue
            if self.objective is None or _agree(answer.objective, self.objective):
                self.output, self._components = path, answer.components
                self.objective = answer.objective if self.objective is None else self.objective
                break
            self._of_another_run = path

    def gap(self, answer: Answer) -> float:
        gap = abs(answer.objective - self.objective) if self.objective is not None else math.nan
        return gap if math.isfinite(gap) else math.inf

    def agrees_with(self, answer: Answer) -> bool:
        return self.objective is not None and _agree(answer.objective, self.objective)

    def verdict(self, answer: Answer, name: str, is_of_another_release: bool) -> str:
        """`name` is that of the .par file, as the user knows it."""
        figures = f"At the values of {name}, the objective is {answer.objective:.3f}, and SS3's {self.objective:.3f}"
        sentences = [f"{figures}: they agree." if self.agrees_with(answer) else f"{figures}: they DO NOT agree."]
        if self.output:
            sentences.append(self._about_components(answer, self.output.name))
        elif self._of_another_run:
            sentences.append(f"{self._of_another_run.name} is of another run, so its components are not compared.")
        if is_of_another_release:
            sentences.append("That run was of another release than the one that simest follows for this folder.")
        elif not self.agrees_with(answer):
            sentences.append("Either the files have changed since that run, or simest's answer is not that release's.")
        return " ".join(sentences)

    def _about_components(self, answer: Answer, output: str) -> str:
        ours = defaultdict(float, answer.components)
        unlike = [
            f"{name} ({ours[name]:.3f} against {stored:.3f})"
            for name, stored in self._components.items()
            if not _agree(ours[name], stored)
        ]
        if unlike:
            return f"These components differ from those in {output}: {', '.join(unlike)}."
        return f"Every component in {output} agrees."


def _agree(ours: float, stored: float) -> bool:
    return abs(ours - stored) <= max(TOLERANCE, _PRINTED * abs(stored))


def _read_answer(path: Path) -> Answer | None:
    """From the table of likelihoods, if the file has one."""
    table = _TABLE.search(read_text(path))
    rows = (line.split() for line in table[1].split("\n")) if table else ()
    numbers: dict[str, float] = {}
    for label, *entries in filter(None, rows):
        if entries and (number := parse_number(entries[0])) is not None:
            numbers.setdefault(label.lower(), number)
    components: dict[str, float] = defaultdict(float)
    for label in filter(_COMPONENTS.__contains__, numbers):
        components[_COMPONENTS[label]] += numbers[label]
    total = numbers.get("total", numbers.get("total_logl"))
    return None if total is None else Answer(total, dict(components))
