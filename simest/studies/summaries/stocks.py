"""The summary of a study of several stocks, which is that of each stock in turn."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from simest.studies.records import ALL_STOCKS, Cell
from simest.studies.storage.chunks import ChunkFile
from simest.studies.summaries.metrics import Metric
from simest.studies.summaries.tables import Summary

Chunks = Mapping[Cell, Sequence[ChunkFile]]


def summarise_stocks(
    summarise: Callable[[Chunks, Mapping[str, Metric]], Summary],
    chunks: Chunks,
    metrics: Mapping[str, Mapping[str, Metric]],
) -> Summary:
    """Summarise each stock by its own `metrics`, and their sum by those under `ALL_STOCKS`."""
    summaries = {}
    for stock, its_metrics in metrics.items():
        chosen = None if stock == ALL_STOCKS else stock
        if its_metrics:
            files = {cell: [replace(file, stock=chosen) for file in each] for cell, each in chunks.items()}
            summaries[stock] = summarise(files, its_metrics)
    first, *others = (summary for stock, summary in summaries.items() if stock != ALL_STOCKS)
    counts = Counter(first.counts)
    for summary in others:  # a replicate that fails does so for every stock, and counts once
        counts.update({**summary.counts, "failed_replicates": 0})
    tables = {
        name: by_stock({stock: each.tables[name] for stock, each in summaries.items() if name in each.tables})
        for name in dict.fromkeys(name for each in summaries.values() for name in each.tables)
    }
    return Summary(tables, dict(counts))


def by_stock(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The tables of several stocks as one, with a column `stock` after those that name the cell."""
    labelled = [table.assign(stock=stock) for stock, table in tables.items()]
    columns = list(next(iter(tables.values())))
    columns.insert(2 if "procedure" in columns else 1, "stock")
    return pd.concat([table for table in labelled if len(table)] or labelled[:1], ignore_index=True)[columns]
