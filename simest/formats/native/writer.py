"""A source's observations, as the table that the native format reads."""

import pandas as pd

from simest.observations.source import Source


def source_table(source: Source) -> pd.DataFrame:
    cells, columns = source.cells(), {}
    for name, marker in source.columns().items():
        values = getattr(source, name)
        if not marker.by_bin:
            columns[name] = values.astype(int) if marker.dtype is bool else values
    for name in (name for name, marker in source.columns().items() if marker.by_bin):
        for sex, edge, values in zip(cells["sex"], cells["bin"], getattr(source, name).T, strict=True):
            columns[f"{'' if name == 'value' else 'n'}{'' if sex == 'combined' else sex[0]}{edge:.10g}"] = values
    return pd.DataFrame(columns)
