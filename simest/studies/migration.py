"""Telling whether a folder's replicates are those that the study in hand would give.

Equal settings do not prove it: simest, numpy or the user's own code may have changed. Where one has, a change can touch
a single replicate in a thousand, so every stored replicate is computed again, and the first that differs ends the
comparison.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from simest.errors import InputError
from simest.formats.outputs import plain
from simest.formats.provenance import build, feature_release, numpy_release, simest_version
from simest.parameters.extensions import optional_fields, plain_class
from simest.parameters.settings import Settings
from simest.studies.design import Design
from simest.studies.preparation import Preparation
from simest.studies.records import ESTIMATE, SE, Cell, Chunk, LabelledRow, stretches
from simest.studies.running.runner import Prepared, compute, run_with_progress
from simest.studies.scenario.settings import incidental_keys
from simest.studies.storage.chunks import ChunkFile, whole_chunks
from simest.studies.storage.store import Store, different_study, stored_info

_TRIED_FIRST = 3  # replicates of each cell
_RELATIVE, _ABSOLUTE = 1e-4, 1e-9  # a fit ends anywhere within its own tolerance

Stored = Mapping[int, ChunkFile]
"""The finished replicates of a cell, each with the file that holds it."""


def vouch(preparation: Preparation, only: Container[int] | None = None) -> None:
    """Refuse the folder unless its replicates, or `only` some of them, are the same when computed again.

    A cell that is not in doubt is still tried on a few if it has a user's parts, since they may read other files.
    """
    store, design, progress = preparation.store, preparation.design, preparation.progress
    for cell in store.doubtful:
        if not store.has_same_fingerprint(cell) and not has_same_settings(store.folder, design, cell):
            raise _refusal(store, cell, "has other settings there")
    if not (cells := [cell for cell in design.estimation if cell in store.doubtful or cell in design.own_code]):
        return
    chunks = whole_chunks(store.folder, design.estimation)
    stored = {cell: found for cell in cells if (found := _finished(chunks[cell], only))}
    progress.start("Comparing with the stored replicates")
    for cell in stored:
        _compare_first_replicates(preparation, cell, stored[cell])
    doubtful = [cell for cell in stored if cell in store.doubtful]
    work = [(preparation.prepare(cell), stretches(islice(stored[cell], _TRIED_FIRST, None))) for cell in doubtful]
    if any(replicates for _, replicates in work):
        progress.say("simest, numpy or your own code may have changed, so the stored replicates are computed again.")
        for position, chunk in run_with_progress("Comparing", work, preparation.workers, progress):
            if not _is_as_stored(chunk, stored[doubtful[position]]):
                raise _refusal(store, doubtful[position])
    if doubtful:
        progress.say("The stored replicates are the same when computed again, and are kept.")


def has_same_settings(folder: Path, design: Design, cell: Cell) -> bool:
    """Whether a cell's settings are those that the folder records. An unfinished study may record none."""
    if not (info := stored_info(folder)):
        return True
    stored, scenario = info["provenance"]["settings"], design.scenario
    candidates = stored["procedures"] or stored["estimation_models"]
    pairs = [(stored.get(key), getattr(scenario, key)) for key in ("kind", "seed", "years", "start", "starts")]
    operating_name, candidate_name = cell
    if operating_name in stored["operating_models"] and candidate_name in candidates:
        stored_settings = stored["operating_models"][operating_name], candidates[candidate_name]
        pairs += zip(stored_settings, design.settings_of(cell), strict=True)
    return all(_agree(*pair) for pair in pairs)


def _agree(stored: Any, now: Any) -> bool:
    """Whether a stored setting agrees with the present one.

    A default, or a convention that a reader sets, may be new or may have changed. Only the replicates can tell
    whether that matters.
    """
    if isinstance(now, Settings):
        if not isinstance(stored, dict) or stored.get("kind") != plain(now.as_dict().get("kind")):
            return False
        new_conventions = optional_fields(plain_class(type(now))).keys() - stored.keys()
        given = now.model_fields_set - set(incidental_keys(now)) - new_conventions
        return all(_agree(stored.get(key), value) for key, value in now if key in given)
    if isinstance(now, dict) and isinstance(stored, dict):
        return stored.keys() == set(map(str, now)) and all(_agree(stored[str(key)], now[key]) for key in now)
    if isinstance(now, list | tuple) and isinstance(stored, list):
        return len(stored) == len(now) and all(map(_agree, stored, now))
    return stored == plain(now)


def _finished(files: Sequence[ChunkFile], only: Container[int] | None) -> Stored:
    """The stored replicates that finished, each with its file.

    One that ended in an error proves nothing, and is tried again in any case.
    """
    found: dict[int, ChunkFile] = {}
    for file in files:
        failed = set(file.failed())
        found |= {each: file for each in file.replicates if each not in failed and (only is None or each in only)}
    return found


def _compare_first_replicates(preparation: Preparation, cell: Cell, stored: Stored) -> None:
    """Compute a cell's first replicates again, and compare them with those stored.

    They run in this process and one at a time, since most changes show at once.
    """
    prepared, store = preparation.prepare(cell), preparation.store
    if all(_is_as_stored(chunk, stored) for chunk in _first_replicates(prepared, stored)):
        return
    if cell in store.doubtful or _is_repeatable(prepared, stored):
        raise _refusal(store, cell)
    cause = "never gives the same replicate twice, so it cannot be compared with what is stored"
    preparation.progress.say(f"note: '{cell[1]}' {cause}. Draw your own random numbers from `streams`.")


def _first_replicates(prepared: Prepared, stored: Stored) -> Iterator[Chunk]:
    replicator = prepared.replicator()
    return (compute(replicator, [replicate]) for replicate in islice(stored, _TRIED_FIRST))


def _is_repeatable(prepared: Prepared, stored: Stored) -> bool:
    pairs = zip(_first_replicates(prepared, stored), _first_replicates(prepared, stored), strict=True)
    return all(_are_close(first.values, second.values) for first, second in pairs)


def _is_as_stored(chunk: Chunk, stored: Stored) -> bool:
    """Whether some replicates are as they are stored. An earlier version may have stored the totals alone."""
    for file in {stored[replicate] for replicate in chunk.replicates}:
        before = file.read().chunk()
        now = [row for row in chunk.rows if file.has("by_fleet") or LabelledRow(*row).table == "results"]
        if set(before.rows) != set(now):
            return False
        shared = np.intersect1d(chunk.replicates, file.replicates)
        values = chunk.only(before.rows).values[np.isin(chunk.replicates, shared)]
        if not _are_close(values, before.values[shared - file.replicates.start]):
            return False
    return True


def _are_close(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of replicate values agree to within rounding.

    A standard error counts by its share of the estimate, since one near 0 is all rounding.
    """
    compared = np.stack([first, second])
    compared[..., SE] += np.abs(compared[..., ESTIMATE])
    return np.allclose(compared[0], compared[1], _RELATIVE, _ABSOLUTE, equal_nan=True)


def _refusal(store: Store, cell: Cell, how: str = "now gives other replicates than those stored") -> InputError:
    """The error that refuses to resume a study, naming what is known to have changed since it was stored."""
    versions = stored_info(store.folder).get("provenance", {}).get("versions", {})
    reasons = []
    if store.stored.get("build") != build():
        began = versions.get("simest", simest_version())
        unless = "" if store.has_same_fingerprint(cell) else "unless you changed the study, "
        reasons.append(
            f"{'Another build of simest' if began == simest_version() else f'simest {began}'} began it, and "
            f'{unless}a correction in this version changed the numbers: see the page "Upgrading" of the manual '
            "(docs/upgrading.md)."
        )
    if (numpy := versions.get("numpy")) and feature_release(numpy) != numpy_release():
        reasons.append(
            f"It was begun under numpy {feature_release(numpy)}, and numpy {numpy_release()} may draw other "
            f"random numbers. To resume, install numpy=={numpy}."
        )
    changed = "The settings, the data, your own code, or a file that it reads has changed since."
    return different_study(store.folder, cell, how, *(reasons or [changed]))
