"""What stands behind the numbers: the audit, the models' notes and the provenance."""

from collections.abc import Mapping
from typing import Any

from simest.reporting.blocks import Table
from simest.reporting.study import Cell, ReportedStudy
from simest.reporting.wording import listed


def audit_table(study: ReportedStudy, title: str) -> Table:
    """The table of differences between operating and estimation models. One that several pairs share is given once."""
    rows = []
    by_difference = study.result.audit.fillna("").groupby(["intended", "setting", "operating", "estimation"])
    for (intended, *difference), pairs in by_difference:
        origin = "the scenario" if intended else "the model"
        cells = set(zip(pairs["operating_model"], pairs["procedure"], strict=True))
        rows.append((*map(str, difference), origin, _where(study, cells)))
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
    )


def _where(study: ReportedStudy, cells: set[Cell]) -> str:
    """The cells in few words: one by one only if they are not every pairing of some procedures and models."""
    if len(cells) == len(study.cells):
        return "all"
    models = [name for name in study.models if any(model == name for model, _ in cells)]
    procedures = [name for name in study.procedures if any(procedure == name for _, procedure in cells)]
    if len(cells) < len(models) * len(procedures):
        return listed(f"{procedure} on {model}" for model, procedure in study.cells if (model, procedure) in cells)
    who = "all" if procedures == study.procedures else listed(procedures)
    return who if len(models) == len(study.models) else f"{who} on {listed(models)}"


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
