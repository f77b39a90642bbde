"""Telling whether a folder that another simest wrote holds the same study.

A fingerprint covers every setting, so it changes whenever simest gains one. Such a folder is judged instead by the
settings that it records, and by computing some of its replicates again.
"""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from simest.formats.outputs import plain, read_json
from simest.parameters.settings import Settings
from simest.studies.design import Design
from simest.studies.records import Cell
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.running.runner import Prepared, compute
from simest.studies.storage.chunks import ChunkFile
from simest.studies.storage.store import Store

_TRIED = 3  # replicates of each cell
_RELATIVE, _ABSOLUTE = 1e-4, 1e-9  # a fit ends anywhere within its own tolerance
_LOCATIONS = ("model", "parameters", "posterior", "weight")  # models show in the replicates; a weight, in summaries


def has_same_settings(store: Store, design: Design, cell: Cell) -> bool:
    """As far as the folder records them. An unfinished study of the first release records none."""
    summary = store.folder / "summary.json"
    info = read_json(summary) if summary.is_file() else store.manifest.get("plan", {}).get("info")
    if not info:
        return True
    stored, scenario = info["provenance"]["settings"], design.scenario
    others = stored["procedures"] or stored["estimation_models"]
    pairs = [(stored.get(key), getattr(scenario, key)) for key in ("kind", "seed", "years", "start")]
    if cell[0] in stored["operating_models"] and cell[1] in others:
        pairs += [(stored["operating_models"][cell[0]], scenario.operating_models[cell[0]])]
        pairs += [(others[cell[1]], design.others[cell[1]])]
    return all(_agree(*pair) for pair in pairs)


def gives_same_replicates(prepared: Prepared, files: Sequence[ChunkFile]) -> bool:
    """Earlier versions always started at the first pilot, and a fit's last digits depend on its start."""
    earlier = [prepared.from_the_pilot_itself()] if isinstance(prepared, CrossTestCell) else []
    return any(_computes_again(each, files) for each in (prepared, *earlier))


def _computes_again(prepared: Prepared, files: Sequence[ChunkFile]) -> bool:
    replicator, chunks = prepared.replicator(), (file.read().chunk() for file in files)
    stored = ((chunk.rows, *each) for chunk in chunks for each in zip(chunk.replicates, chunk.values, strict=True))
    for rows, replicate, values in islice(stored, _TRIED):
        again = compute(replicator, [replicate])
        if again.rows != rows:
            return False
        if not np.allclose(again.values[0, :, :2], values[:, :2], _RELATIVE, _ABSOLUTE, equal_nan=True):
            return False
    return True


def _agree(stored: Any, now: Any) -> bool:
    """A setting that the folder does not know must have been left at its default."""
    if isinstance(now, Settings):
        if not isinstance(stored, dict) or stored.get("kind") != plain(now.as_dict().get("kind")):
            return False
        return all(
            _agree(stored[key], value) if key in stored else value is None or key not in now.model_fields_set
            for key, value in now
            if key not in _LOCATIONS
        )
    if isinstance(now, dict) and isinstance(stored, dict):
        return stored.keys() == set(map(str, now)) and all(_agree(stored[str(key)], now[key]) for key in now)
    return stored == plain(now)
