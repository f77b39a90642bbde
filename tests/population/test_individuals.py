"""Numbers at age and size against a simulation of single fish, which shares no code with simest."""

import numpy as np
import pytest
from scipy import stats
from small_sizes import EDGES, MIDDLES, STOCK, F, numbers, run

RECRUITS, BURN_IN = 30_000, 45


def increments(kind, mean, generator):
    """With a CV of 0.4. Past its asymptote a fish stops growing, unless increments are normal."""
    if kind == "normal":
        return generator.normal(mean, 0.4 * abs(mean))
    mean = np.maximum(mean, 1e-9)
    if kind == "gamma":
        return generator.gamma(1 / 0.4**2, mean * 0.4**2)
    return mean * generator.lognormal(-0.5 * np.log1p(0.4**2), np.sqrt(np.log1p(0.4**2)), len(mean))


def recruits(generator):
    """Sex, platoon, size class and age, as the rows of one array."""
    count = generator.poisson(RECRUITS)
    sex, platoon = generator.choice(2, count, p=[0.4, 0.6]), generator.choice(3, count, p=[0.25, 0.5, 0.25])
    size, sd = np.zeros(count, dtype=int), 0.2 * 16 / np.sqrt(2)
    for each, mean in enumerate([16 - sd, 16, 16 + sd]):
        density = stats.gamma.pdf(MIDDLES[:5], (mean / sd) ** 2, scale=sd**2 / mean)
        size[platoon == each] = generator.choice(5, (platoon == each).sum(), p=density / density.sum())
    return np.stack([sex, platoon, size, 0 * size])


def simulate(kind):
    """Counts at the start of each year, and the trawl's landings in numbers."""
    generator, fish, counts, landings = np.random.default_rng(1), np.zeros((4, 0), dtype=int), [], []
    for trawl, line in [(0, 0)] * BURN_IN + F.tolist():
        sex, platoon, size, age = fish = np.concatenate([fish, recruits(generator)], axis=1)
        counts.append(np.bincount(np.ravel_multi_index(fish, (2, 3, 17, 7)), minlength=714).reshape(2, 3, 17, 7))
        length = MIDDLES[size]
        caught, kept = trawl / (1 + 19 ** ((32 - length) / 8)), 1 / (1 + np.exp((38 - length) / 2))
        hazards = [caught * kept, caught * (1 - kept) * 0.3, line / (1 + 19 ** ((3 - age) / 2)), 0.3 + 0 * length]
        times = generator.exponential(size=(4, len(length))) / (np.array(hazards) + 1e-300)
        alive = times.min(0) > 1
        landings.append((~alive & (times.argmin(0) == 0)).sum())
        asymptote = np.where(sex, 50, 60) * (1 + (platoon - 1) * 0.1 / np.sqrt(2))
        length = length + increments(kind, (asymptote - length) * (1 - np.exp(-0.3)), generator)
        fish = np.stack([sex, platoon, np.searchsorted(EDGES[1:], length), np.minimum(age + 1, 6)])[:, alive]
    return np.array(counts[BURN_IN:]), np.array(landings[BURN_IN:])


def p_value(counts, expected):
    """Recruits are Poisson and fish independent, so the counts of one year are independent Poisson variables."""
    full = expected > 5
    counts, expected = (np.append(each[full], each[~full].sum()) for each in (counts, expected))
    return stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts))


@pytest.mark.parametrize("kind", ["normal", "lognormal", "gamma"])
def test_single_fish_give_the_same_numbers_under_size_selective_fishing(kind):
    recruitment = {"kind": "constant", "log_r0": np.log(RECRUITS)}
    model = STOCK.with_settings({"transition.kind": kind, "recruitment": recruitment})
    (counts, landings), hindcast = simulate(kind), run(model)
    assert min(map(p_value, counts, numbers(hindcast))) > 0.001
    landed = hindcast.history.catch_by("retained", "numbers")[:, 0, 0]
    assert (abs(landings - landed) <= 3.3 * np.sqrt(landed)).all()

    slightly_off = run(model.with_settings({"fleets.trawl.length_selectivity.inflection": 35}))
    assert p_value(counts[4], numbers(slightly_off)[4]) < 1e-6
