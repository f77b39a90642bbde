"""The results so far of a study that is still running, or was stopped."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from simest.errors import InputError
from simest.formats.outputs import read_json
from simest.studies.records import ALL_STOCKS, POOLED
from simest.studies.results import StudyResult, has_file, pools_of
from simest.studies.storage.chunks import ChunkFile, whole_chunks
from simest.studies.storage.store import MANIFEST
from simest.studies.summaries.factors import with_factors
from simest.studies.summaries.metrics import Metric
from simest.studies.summaries.stocks import summarise_stocks
from simest.studies.summaries.tables import summarise


class PartialResult(StudyResult):
    """The results so far of an unfinished study, summarised in memory from its finished chunks.

    It writes nothing, so the study may be running meanwhile.

    `info["partial"]` has the replicates `planned` for each cell, those `finished` in each, and the metrics that are
    `left_out`: they are a user's own, and reading results runs no code.
    """

    def _read_info(self) -> dict[str, Any]:
        manifest = read_json(self.folder / MANIFEST)
        if not (plan := manifest.get("plan")):
            cause = "holds an unfinished study with nothing to report yet; run its command again to resume"
            raise InputError(cause, self.folder)
        info, left_out = plan["info"], plan["own_metrics"]
        models, pools = info["operating_models"], pools_of(info)
        stored = whole_chunks(self.folder, [(model, procedure) for model, procedure, _ in manifest["cells"]])
        chunks = {(model, other): stored[model, other] for model in models for other in info["procedures"]}
        metrics, of = _built_in(info, left_out), partial(summarise, pools=pools, contests=info.get("aic", ()))
        if "stocks" in info:
            by_stock = {name: _built_in(each, left_out) for name, each in info["stocks"].items()}
            by_stock[ALL_STOCKS] = {name: each for name, each in metrics.items() if each.stock == ALL_STOCKS}
            tables, counts = summarise_stocks(of, chunks, by_stock)
        else:
            tables, counts = of(chunks, metrics)
        self._summaries = {name: with_factors(table, info.get("factors", {})) for name, table in tables.items()}
        begun = set(tables["summary"]["operating_model"])
        self._chunks = [file for files in chunks.values() for file in files]
        finished = [[*cell, sum(len(file.replicates) for file in files)] for cell, files in chunks.items()]
        most = max(count for _, _, count in finished)
        return {
            **info,
            **counts,
            "replicates": most,
            "pooled": POOLED in begun,
            "pools": {name: weights for name, weights in pools.items() if name in begun},
            "seconds": None,
            "partial": {"planned": max(info["replicates"], most), "finished": finished, "left_out": left_out},
        }

    def __repr__(self) -> str:
        return f"<partial StudyResult of {self.info['kind']} in {str(self.folder)!r}>"

    def stored_chunks(self) -> list[ChunkFile]:
        return sorted(self._chunks, key=lambda file: file.name)

    def _table(self, name: str) -> pd.DataFrame:
        return self._summaries[name] if name in self._summaries else super()._table(name)


def _built_in(info: Mapping[str, Any], left_out: Collection[str]) -> dict[str, Metric]:
    return {name: Metric.read(each) for name, each in info["metrics"].items() if name not in left_out}


def is_unfinished(folder: Path) -> bool:
    return has_file(folder, MANIFEST) and not has_file(folder, "summary.json")
