"""ss3.par, as SS3 3.30.25 lays it out. It holds the values for which the control file has no place."""

import math
from collections import defaultdict
from collections.abc import Iterator

from simest.formats.ss3.writing.editing import Editing
from simest.formats.ss3.writing.entries import as_line
from simest.model.model import Model
from simest.model.objective import Objective
from simest.model.yearly_f import log_f_name
from simest.population.history import QUANTITIES

_BLOCKS = (
    "dummy_parm", "MGparm", "SRparm", "recdev_early", "recdev1", "recdev2", "Fcast_recruitments", "Fcast_impl_error",
    "init_F", "F_rate", "Q_parm", "selparm", "TG_parm", "parm_dev", "checksum999",
)  # fmt: skip
_USUAL_F = 0.05  # for one that SS3 solves from the catch


def par_text(editing: Editing) -> str:
    """It states no objective, since that would pass for one that SS3 had found."""
    model = editing.model
    numbered: dict[str, list[list[float]]] = defaultdict(list)
    for block, values in (*_of_lines(editing), *_of_f(editing), *_in_time(editing)):
        numbered[block].append(values)
    whole = {"dummy_parm": [1.0], **_of_recruitment(editing), "checksum999": [999.0]}
    if model.forecast and model.forecast.implementation_sd:
        errors = model.forecast.implementation_errors
        whole["Fcast_impl_error"] = list(errors.value) if errors else [0.0] * model.forecast.years
    lines = ["# Written by simest. SS3 replaces this file when it runs."]
    for block in _BLOCKS:
        if whole.get(block):
            lines += [f"# {block}:", as_line(*whole[block])]
        for number, values in enumerate(numbered[block], start=1):
            lines += [f"# {block}[{number}]:", as_line(*values)]
    return "\n".join(lines) + "\n"


def _of_lines(editing: Editing) -> Iterator[tuple[str, list[float]]]:
    for line in editing.control.lines_in_par:
        keyed = editing.keyed.get(line)
        if keyed and keyed.key in editing.parameters:
            yield line.block, [editing.parameters[keyed.key].value * (-1 if keyed.negate else 1)]
        else:
            yield line.block, [line.value]


def _of_f(editing: Editing) -> Iterator[tuple[str, list[float]]]:
    table = editing.model.parameter_table()
    values = dict(zip(table.names, table.start, strict=True))
    for cell in editing.fishing.cells_in_par:
        name = f"{log_f_name(editing.data.gears[cell.fleet].name, cell.season)}.{cell.year}"
        yield "F_rate", [math.exp(values[name]) if name in values else _USUAL_F]


def _in_time(editing: Editing) -> Iterator[tuple[str, list[float]]]:
    """The deviations of parameters, and then those of selectivity by year and bin."""
    for line in editing.variations.lines:
        if read := line.in_time.get("deviations"):
            wanted = editing.parameters.get(f"{editing.keyed[line].key}.deviations")
            yield "parm_dev", list(wanted.value if wanted else read["value"])
    for key in editing.selectivity_deviations:
        if key in editing.parameters:
            yield "parm_dev", list(editing.parameters[key].value)


def _of_recruitment(editing: Editing) -> dict[str, list[float]]:
    series = editing.model.recruitment.all_series
    by_year = {year: value for each in series for year, value in zip(each.all_years, each.value, strict=True)}
    blocks = editing.recruitment.years_in_par
    if editing.recruitment.counts_from_r0:
        from_r0 = _deviations_from_r0(editing.model)
        by_year |= {year: from_r0[year] for year in from_r0 if year not in blocks["Fcast_recruitments"]}
    return {block: [by_year.get(year, 0.0) for year in years] for block, years in blocks.items()}


def _deviations_from_r0(model: Model) -> dict[int, float]:
    objective = Objective(model)
    outputs = objective.outputs(objective.table.start[objective.table.estimated])
    recruits = zip(model.all_years.tolist(), outputs.quantities[QUANTITIES.index("recruitment")], strict=True)
    return {year: math.log(each) - model.recruitment.log_r0.value for year, each in recruits}
