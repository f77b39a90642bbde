"""The names, labels and objectives that the explorer's scripts read beside the numbers."""

from typing import Any

import numpy as np

from simest.intervals import t_95
from simest.reporting.closed_loop.figures import main_axes
from simest.reporting.closed_loop.findings import warnings
from simest.reporting.closed_loop.kobe import EDGE, QUADRANTS
from simest.reporting.closed_loop.objectives import goals_of
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.closed_loop.scorecard import main_metrics
from simest.reporting.drawing import pen_of
from simest.reporting.explorer.plan import Plan
from simest.reporting.quantities import label_of, name_of
from simest.reporting.study import QUANTILES
from simest.reporting.wording import titled


def outline(plan: Plan, futures: np.ndarray) -> dict[str, Any]:
    """All but the arrays. `futures` is that of `Arrays`."""
    loop, replicates = plan.loop, Replicates(plan.loop)
    counts = np.unique(futures[np.isfinite(futures)]).astype(int).tolist()
    return {
        "procedures": [_procedure(plan, name) for name in plan.procedures],
        "groups": [_group(plan, name) for name in plan.groups],
        "metrics": [_metric(plan, name, replicates) for name in plan.metrics],
        "terms": [term._asdict() for term in plan.terms],
        "quantities": [_quantity(*each) for each in plan.quantities],
        "stocks": [{"name": name, "label": name} for name in loop.stock_loops],
        "objectives": [
            {"metric": goal.metric, "term": 0, "atLeast": goal.at_least, "atMost": goal.at_most}
            for goal in goals_of(loop)
        ],
        "mainMetrics": main_metrics(loop),
        "mainAxes": main_axes(loop),
        "quantiles": list(QUANTILES.values()),
        "kobe": {"quadrants": list(QUADRANTS.items()), "edge": EDGE},
        "t95": {count: t_95(count) for count in counts},
        "isExact": plan.is_exact,
        "canReweight": loop.has_several_models and len(plan.groups) == len(loop.groups),
    }


def notices(plan: Plan) -> list[str]:
    """What a reader must know before trusting the page."""
    loop = plan.loop
    found = [*plan.left_out(), *warnings(loop)]
    if len({(str(model["units"]), model["years"][1]) for model in loop.models.values()}) > 1:
        found.append(
            "The operating models differ in their units or in their years. Weighting them together lines up their "
            "first simulated years, and converts no units."
        )
    return found


def _procedure(plan: Plan, name: str) -> dict[str, Any]:
    loop, pen = plan.loop, pen_of(plan.loop, name)
    words = {
        "label": loop.label(name),
        "key": loop.key_label(name),
        "description": loop.procedure_entries[name].description,
    }
    return {"name": name, **words, "number": loop.number(name), "colour": pen.colour, "symbol": pen.symbol}


def _group(plan: Plan, name: str) -> dict[str, Any]:
    loop = plan.loop
    entry = loop.model_entries.get(name)
    has_series = name in plan.groups[: plan.groups_by_year]
    return {
        "name": name,
        "label": loop.group_label(name),
        "inWords": loop.group_in_words(name),
        "isPool": entry is None,
        "description": entry.description if entry else "",
        "levels": list(entry.levels.items()) if entry else [],
        "weights": list(loop.weights(name).items()),
        "firstYear": loop.years(name)[0],
        "history": [stock.recent_history(name, each).tolist() * has_series for stock, each in plan.quantities],
    }


def _metric(plan: Plan, name: str, replicates: Replicates) -> dict[str, Any]:
    loop, group = plan.loop, plan.groups[0]
    metric = replicates.built_in.get(name)
    return {
        "name": name,
        "label": loop.short_name(name),
        "inWords": loop.in_a_sentence(name),
        "description": loop.description(name),
        "unit": loop.unit(group, name),
        "isShare": loop.is_share(name),
        "isChance": loop.is_chance(name),
        "direction": loop.direction(name),
        "hasTerms": bool(metric and not metric.years),
        "pooling": loop.pooling(name) if metric else "unknown",
        "yearly": plan.worst_year_metrics.index(name) if name in plan.worst_year_metrics else None,
    }


def _quantity(loop: ReportedLoop, name: str) -> dict[str, Any]:
    stock = loop.info.get("stock")
    return {
        "name": titled(name, stock or ""),
        "of": [name, stock],
        "label": titled(name_of(name), stock or ""),
        "axis": label_of(name, loop.units(loop.groups[0])),
        "limit": {"depletion": loop.depletion_limit, "ssb_ratio": 1, "f_ratio": 1}.get(name),
    }
