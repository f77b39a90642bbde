"""The data file, with other observations in place of its own. All else in it stays as it was written."""

import numpy as np

from simest.formats.iscam.reader import Files
from simest.model.settings import Observed
from simest.observations.compositions import Composition


def data_text(files: Files, observed: Observed) -> str:
    """A composition keeps the total of its row, since iSCAM takes that as its sample size."""
    words: dict[int, str] = {}
    for name, (rows, column, chosen) in files.origins.items():
        source, values = files.model.data[name], observed[name].reshape(len(observed[name]), -1)
        if isinstance(source, Composition):
            values = values * (source.value.sum(1) / np.maximum(values.sum(1), 1e-100))[:, None]
        for row, cells in zip(rows, values[chosen].tolist(), strict=True):
            words |= {row.start + column + i: f"{cell:.12g}" for i, cell in enumerate(cells)}
    return files.data_file.rewritten(words)
