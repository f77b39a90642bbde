"""Telling whether a folder that another simest wrote holds the same study.

A fingerprint covers every setting, so it changes whenever simest gains one. Such a folder is judged instead by the
settings that it records, and by computing some of its replicates again.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from simest.formats.outputs import plain
from simest.parameters.settings import Settings
from simest.studies.design import Design
from simest.studies.records import ESTIMATE, TRUTH, Cell, Row
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.running.runner import Prepared, compute
from simest.studies.scenario.settings import incidental_keys
from simest.studies.storage.chunks import ChunkFile
from simest.studies.storage.store import Store, stored_info

_TRIED = 3  # replicates of each cell
_RELATIVE, _ABSOLUTE = 1e-4, 1e-9  # a fit ends anywhere within its own tolerance


def has_same_settings(store: Store, design: Design, cell: Cell) -> bool:
    """As far as the folder records them. An unfinished study may record none."""
    if not (info := stored_info(store.folder)):
        return True
    stored, scenario = info["provenance"]["settings"], design.scenario
    candidates = stored["procedures"] or stored["estimation_models"]
    pairs = [(stored.get(key), getattr(scenario, key)) for key in ("kind", "seed", "years", "start")]
    operating_name, candidate_name = cell
    if operating_name in stored["operating_models"] and candidate_name in candidates:
        stored_settings = stored["operating_models"][operating_name], candidates[candidate_name]
        pairs += zip(stored_settings, design.settings_of(cell), strict=True)
    return all(_agree(*pair) for pair in pairs)


def gives_same_replicates(prepared: Prepared, files: Sequence[ChunkFile]) -> bool:
    """A fit's last digits depend on its start, and the stored fits may have started at the pilot itself."""
    earlier = [prepared.from_the_pilot_itself()] if isinstance(prepared, CrossTestCell) else []
    return any(_computes_again(each, files) for each in (prepared, *earlier))


def _computes_again(prepared: Prepared, files: Sequence[ChunkFile]) -> bool:
    replicator = prepared.replicator()
    for rows, replicate, stored in islice(_stored_replicates(files), _TRIED):
        again = compute(replicator, [replicate])
        if again.rows != rows:
            return False
        compared = [TRUTH, ESTIMATE]
        if not np.allclose(again.values[0][:, compared], stored[:, compared], _RELATIVE, _ABSOLUTE, equal_nan=True):
            return False
    return True


def _stored_replicates(files: Sequence[ChunkFile]) -> Iterator[tuple[list[Row], int, np.ndarray]]:
    """The rows, the number and the values of each."""
    for file in files:
        chunk = file.read().chunk()
        for replicate, values in zip(chunk.replicates, chunk.values, strict=True):
            yield chunk.rows, replicate, values


def _agree(stored: Any, now: Any) -> bool:
    """A setting that the folder does not know must have been left at its default."""
    if isinstance(now, Settings):
        if not isinstance(stored, dict) or stored.get("kind") != plain(now.as_dict().get("kind")):
            return False
        return all(
            _agree(stored[key], value) if key in stored else value is None or key not in now.model_fields_set
            for key, value in now
            if key not in incidental_keys(now)
        )
    if isinstance(now, dict) and isinstance(stored, dict):
        return stored.keys() == set(map(str, now)) and all(_agree(stored[str(key)], now[key]) for key in now)
    return stored == plain(now)
