"""What stands behind the numbers: the audit, the models' notes and the provenance."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from simest.reporting.blocks import Table
from simest.reporting.study import Cell, ReportedStudy
from simest.reporting.wording import listed


class Difference(NamedTuple):
    """One row of an audit, with all the cells that share it."""

    setting: str
    operating: str
    estimation: str
    intended: bool
    applies_to: str


def distinct_differences(audit: pd.DataFrame, models: Sequence[str], procedures: Sequence[str]) -> list[Difference]:
    """Each difference of an audit once, starting with those that come with the model."""
    found = []
    by_difference = audit.fillna("").groupby(["intended", "setting", "operating", "estimation"])
    for (intended, setting, operating, estimation), pairs in by_difference:
        cells = set(zip(pairs["operating_model"], pairs["procedure"], strict=True))
        where = _where(cells, models, procedures)
        found.append(Difference(str(setting), str(operating), str(estimation), bool(intended), where))
    return found


def audit_table(study: ReportedStudy, title: str) -> Table:
    """The table of differences between operating and estimation models. One that several pairs share is given once."""
    rows = [
        (
            each.setting,
            each.operating,
            each.estimation,
            "the scenario" if each.intended else "the model",
            each.applies_to,
        )
        for each in distinct_differences(study.result.audit, list(study.models), study.procedures)
    ]
    caption = (
        "How the truth differs from what the estimation model or procedure assumes. "
        "Differences that come with the model are easy to overlook, and are listed first."
    )
    columns = ("Setting", "In the operating model", "As assumed", "Comes with", "Applies to")
    return Table(
        title,
        columns,
        rows,
        caption if rows else "Nothing that is assumed was found to differ from the truth.",
        word_columns=len(columns),
        keep_if_empty=True,
    )


def _where(cells: set[Cell], all_models: Sequence[str], all_procedures: Sequence[str]) -> str:
    """The cells in few words: one by one only if they are not every pairing of some procedures and models."""
    models = [name for name in all_models if any(model == name for model, _ in cells)]
    procedures = [name for name in all_procedures if any(procedure == name for _, procedure in cells)]
    if len(cells) < len(models) * len(procedures):
        pairs = itertools.product(models, procedures)
        return listed(f"{procedure} on {model}" for model, procedure in pairs if (model, procedure) in cells)
    who = "all" if len(procedures) == len(all_procedures) else listed(procedures)
    return who if len(models) == len(all_models) else f"{who} on {listed(models)}"


def study_notes(study: ReportedStudy) -> list[str]:
    """A study's notes and cautions, each once. With several stocks, a note follows the name of its model."""
    several = len({model["name"] for model in study.models.values()}) > 1
    notes = (
        f"{model['name']}: {note}" if several else note for model in study.models.values() for note in model["notes"]
    )
    return list(dict.fromkeys([*notes, *study.info.get("cautions", ())]))


def provenance_table(info: Mapping[str, Any], title: str) -> Table:
    provenance, partial = info["provenance"], "partial" in info
    rows = [
        ("Versions", ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())),
        ("Seed", "none is used" if provenance["seed"] is None else str(provenance["seed"])),
        ("Hash of the inputs", provenance["input_hash"]),
        ("Run time", "not finished" if partial else f"{info['seconds']:.1f} s"),
        ("Settings", f"given in full under provenance in {'study.json' if partial else 'summary.json'}"),
    ]
    return Table(title, (), rows, word_columns=2)
