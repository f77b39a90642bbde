"""Model choice by AIC in a cross-test: how often each estimation model is best among those with the same data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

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


def contests(operating: str, models: Mapping[str, Model]) -> list[Contest]:
    """Each model has the rows that it will be fitted to. One that repeats an earlier model takes no part."""
    groups, seen = list[dict[str, Model]](), set[str]()
    for name, model in models.items():
        if (mark := fingerprint(model.with_settings({}))) not in seen:  # which spells every default alike
            seen.add(mark)
            alike = [group for group in groups if not data_that_differ(next(iter(group.values())), model)]
            groups += [] if alike else [{}]
            (alike[0] if alike else groups[-1])[name] = model
    return [_contest(operating, group) for group in groups if len(group) > 1]


def _contest(operating: str, models: Mapping[str, Model]) -> Contest:
    criteria = {name: Criterion.of(model)._asdict() for name, model in models.items()}
    return {"operating_model": operating, "data": list(next(iter(models.values())).data), "models": criteria}


def choices(contest: Contest, chunks: Mapping[Cell, Sequence[ChunkFile]], last: int) -> Iterator[tuple[Any, ...]]:
    """The estimation model, metric, value, Monte Carlo error and count, over the replicates in which all converged."""
    operating, models = contest["operating_model"], contest["models"]
    if not all(chunks[operating, name] for name in models):
        return
    aic = pd.DataFrame({name: Criterion(**models[name]).value(_objectives(chunks[operating, name])) for name in models})
    aic = aic[aic.index <= last].dropna()
    behind, weights, order = aic.sub(aic.min(axis=1), axis=0), np.ones(len(aic)), np.arange(len(aic))
    metrics = {"chosen": (behind < _TIE).div((behind < _TIE).sum(axis=1), axis=0), "mean_difference": behind}
    for name in models if len(aic) else ():
        for metric, table in metrics.items():
            mean = statistics.mean(table[name].to_numpy(), weights)
            yield name, metric, mean.value, statistics.standard_error(mean, order), len(aic)


def _objectives(files: Sequence[ChunkFile]) -> pd.Series:
    """By replicate, of the fits that converged."""
    fits = pd.concat(file.read().fits.select(["replicate", "outcome", "objective"]).to_pandas() for file in files)
    return fits[fits["outcome"] == "converged"].set_index("replicate")["objective"]
