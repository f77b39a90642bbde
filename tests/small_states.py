"""Small made-up stocks in the files of SAM and of SPiCT."""

import json

import numpy as np

YEARS, AGES = np.arange(2001, 2021), np.arange(1, 5)


def _rows(table):
    return "".join(" ".join(f"{each:.6g}" for each in row) + "\n" for row in table)


def write_sam(folder, configuration="", years=YEARS):
    """With a survey at age and one of spawning biomass. Returns the true spawning biomass."""
    folder.mkdir(exist_ok=True)
    normal, count = np.random.default_rng(3).normal, len(years)
    f = np.array([0.1, 0.3, 0.5, 0.5]) * np.exp(0.4 * np.sin(np.arange(count) / 2.5))[:, None]
    f *= np.exp(normal(0, 0.15, (count, 3))[:, [0, 1, 2, 2]])
    z, numbers = f + 0.2, np.tile([1000.0, 700, 400, 400], (count, 1))
    for year in range(1, count):
        left = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year] = [1000, *left[:2], left[2:].sum()] * np.exp(normal(0, [0.5, 0.2, 0.2, 0.2]))
    weight, mature = np.array([0.3, 0.8, 1.5, 2.5]), np.array([0, 0.5, 1, 1])
    catch = f / z * (1 - np.exp(-z)) * numbers * np.exp(normal(0, 0.2, z.shape))
    tables = {"cn": catch, "sw": weight, "cw": weight, "mo": mature, "nm": 0.2, "pf": 0, "pm": 0}
    span, ssb = f"{years[0]} {years[-1]}", numbers @ (weight * mature)
    for name, table in tables.items():
        (folder / f"{name}.dat").write_text(f"{name}\n1 2\n{span}\n1 4\n1\n{_rows(table + 0 * z)}")
    at_age = 0.01 * (numbers * np.exp(-z / 2))[:, :3] * np.exp(normal(0, 0.25, (count, 3)))
    spawners = 0.1 * ssb * np.exp(normal(0, 0.2, count))
    (folder / "survey.dat").write_text(
        f"Surveys\n102\ntrawl\n{span}\n1 1 0.4 0.6\n1 3\n{_rows(np.c_[np.ones(count), at_age])}"
        f"eggs\n{span}\n1 1 0 0\n-1 -1\n{_rows(np.c_[np.ones(count), spawners])}"
    )
    (folder / "model.cfg").write_text(f"$fbarRange\n2 3\n{configuration}\n")
    return ssb


def spict_inputs():
    """A stock with K = 1000 and MSY = 100, which is fished down and then recovers."""
    normal, biomass, catches, indices = np.random.default_rng(1).normal, 900.0, [], []
    for rate in np.interp(np.arange(25), [0, 10, 14, 24], [0.05, 0.4, 0.3, 0.08]):
        catches.append(rate * biomass)
        indices.append(0.01 * biomass * np.exp(normal(0, 0.08)))
        biomass = (biomass + 0.4 * biomass * (1 - biomass / 1000) - catches[-1]) * np.exp(normal(0, 0.04))
    years = list(range(1996, 2021))
    return {"timeC": years, "obsC": (catches * np.exp(normal(0, 0.1, 25))).tolist(), "timeI": years, "obsI": indices}


def write_spict(folder, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "spict.json").write_text(json.dumps({**spict_inputs(), "dteuler": 0.25, **changes}))
    return folder
