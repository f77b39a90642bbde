"""Model choice by AIC in a cross-test: how often each estimation model is best among those with the same data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simest.estimation.aic import Criterion, data_that_differ
from simest.formats.provenance import fingerprint
from simest.model.model import Model
from simest.studies.records import Cell
from simest.studies.storage.chunks import ChunkFile
from simest.studies.summaries import statistics

_TIE = 0.002  # in AIC: as close as two fits of one model may end. Models that tie share the replicate

Contest = dict[str, Any]
"""An `operating_model`, the `data` that some estimation `models` share, and the `Criterion` of each of those."""


class Choice(NamedTuple):
    """How one estimation model does in a contest, by one metric."""

    model: str
    metric: str
    value: float
    mc_se: float
    replicates: int


def contests(operating: str, models: Mapping[str, Model]) -> list[Contest]:
    """The groups of estimation models that share their data, and that AIC can therefore compare.

    Each model has the rows that it will be fitted to. One that repeats an earlier model takes no part.
    """
    groups: list[dict[str, Model]] = []
    for name, model in _distinct(models).items():
        for group in groups:
            if not data_that_differ(next(iter(group.values())), model):
                group[name] = model
                break
        else:
            groups.append({name: model})
    return [_contest(operating, group) for group in groups if len(group) > 1]


def _distinct(models: Mapping[str, Model]) -> dict[str, Model]:
    first_names: dict[str, str] = {}
    for name, model in models.items():
        first_names.setdefault(fingerprint(model.with_settings({})), name)  # that spells every default alike
    return {name: models[name] for name in first_names.values()}


def _contest(operating: str, models: Mapping[str, Model]) -> Contest:
    criteria = {name: Criterion.of(model)._asdict() for name, model in models.items()}
    return {"operating_model": operating, "data": list(next(iter(models.values())).data), "models": criteria}


def choices(contest: Contest, chunks: Mapping[Cell, Sequence[ChunkFile]], last: int) -> Iterator[Choice]:
    """Each model's performance by AIC, over the replicates up to `last` in which every model converged."""
    operating, models = contest["operating_model"], contest["models"]
    if not all(chunks[operating, name] for name in models):
        return
    aic = pd.DataFrame({name: Criterion(**models[name]).value(_objectives(chunks[operating, name])) for name in models})
    aic = aic[aic.index <= last].dropna()
    if aic.empty:
        return
    behind = aic.sub(aic.min(axis=1), axis=0)
    is_best = behind < _TIE
    metrics = {"chosen": is_best.div(is_best.sum(axis=1), axis=0), "mean_difference": behind}
    for name in models:
        for metric, table in metrics.items():
            mean = statistics.mean(table[name].to_numpy(), np.ones(len(aic)))
            yield Choice(name, metric, mean.value, statistics.standard_error(mean, np.arange(len(aic))), len(aic))


def _objectives(files: Sequence[ChunkFile]) -> pd.Series:
    """The objective of each fit that converged, by replicate."""
    fits = pd.concat(file.read().fits.select(["replicate", "outcome", "objective"]).to_pandas() for file in files)
    return fits[fits["outcome"] == "converged"].set_index("replicate")["objective"]
