"""The plain closed loop of `plain_mse.py`, for managed fleets and for two stocks. It imports nothing of simest.

Each fleet's F is found in turn by a root search, until none moves.
"""

from collections import namedtuple

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

FLEETS, AGES, HISTORY, MANAGED = ("trawl", "line", "anglers"), np.arange(1, 9), range(2001, 2007), range(2007, 2015)
EDGES, CV, STEEPNESS, MAX_F = np.arange(5.0, 100, 5), 0.12, 0.75, 4.0
MATURITY = np.array([0, 0.2, 0.6, 0.9, 1, 1, 1, 1])
SELECTIVITY = np.array(
    [[0.1, 0.4, 0.8, 1, 1, 1, 1, 1], [0, 0.1, 0.3, 0.6, 0.9, 1, 1, 1], [0.6, 1, 1, 0.8, 0.6, 0.4, 0.3, 0.3]]
)

Species = namedtuple("Species", "m linf k r0 catches")  # the catches are by year and fleet
COD = Species(0.2, 80, 0.25, 1000, np.outer([1, 1.3, 1.5, 1.6, 1.5, 1.4], [150, 60, 40]) + np.eye(6, 3, -3) * 25)
HAKE = Species(0.3, 60, 0.35, 3000, np.outer([1, 1, 1.2, 1.1, 1.3, 1.2], [160, 90, 10]))


def length(species, time):
    return species.linf * (1 - np.exp(-species.k * (AGES + time)))


def weight(species):
    return 1e-5 * length(species, 0) ** 3


def at_length(species):
    """(age, bin) at mid-year. The first bin holds all smaller fish, and the last all larger."""
    mean = length(species, 0.5)[:, None]
    return np.diff(norm.cdf(EDGES[1:], mean, CV * mean), prepend=0, append=1)


def share_kept(minimum_size=0, maximum_size=np.inf, released=0, **_):
    """By length bin, with the fish spread evenly within each."""
    return np.clip(np.minimum(EDGES + 5, maximum_size) - np.maximum(EDGES, minimum_size), 0, 5) / 5 * (1 - released)


class Stock:
    def __init__(self, species):
        self.species, self.weight, self.key = species, weight(species), at_length(species)
        self.numbers = species.r0 * np.exp(-species.m * (AGES - 1)) / (1 - np.exp(-species.m) * (AGES == 8))
        self.ssb0 = self.ssb
        self.regulate([{}] * 3)
        past = []
        for catch in species.catches:
            past.append(
                settled(lambda f, i, catch=catch: root(lambda x: self.fish(put(f, i, x))["catch"][i] - catch[i]))
            )
            self.advance(past[-1])
        self.last_f, self.shares = past[-1], np.sum(past[-3:], axis=0) / np.sum(past[-3:])

    @property
    def ssb(self):
        return self.numbers @ (MATURITY * self.weight)

    def regulate(self, measures):
        self.kept_at_length = np.array([share_kept(**each) for each in measures])
        kept = self.kept_at_length @ self.key.T
        dying = np.array([[each.get("discard_mortality", 1)] for each in measures])
        self.kept, self.dead = SELECTIVITY * kept, SELECTIVITY * (kept + (1 - kept) * dying)

    def fish(self, f):
        z = self.species.m + f @ self.dead
        mean = self.numbers * (1 - np.exp(-z)) / z
        caught = {"catch": self.dead * self.weight, "landings": self.kept * self.weight, "fish": self.kept}
        by_length = f[:, None] * ((SELECTIVITY * mean) @ self.key) * self.kept_at_length
        weight_by_length = f[:, None] * ((SELECTIVITY * mean * self.weight) @ self.key) * self.kept_at_length
        more = {"z": z, "by_length": by_length, "weight_by_length": weight_by_length}
        return {name: f * (each @ mean) for name, each in caught.items()} | more

    def advance(self, f):
        alive, r0 = self.numbers * np.exp(-self.fish(f)["z"]), self.species.r0
        recruits = r0 * 4 * STEEPNESS * self.ssb / ((1 - STEEPNESS) * self.ssb0 + (5 * STEEPNESS - 1) * self.ssb)
        self.numbers = np.array([recruits, *alive[:-2], alive[-2] + alive[-1]])


def put(f, fleet, value):
    return np.where(np.arange(3) == fleet, value, f)


def root(excess, largest=MAX_F):
    return largest if excess(largest) < 0 else brentq(excess, 0, largest, xtol=1e-14)


def settled(best_reply):
    """The three values at which each is the best reply to the others."""
    values = np.zeros(3)
    for _ in range(200):
        before = values
        for fleet in range(3):
            values = put(values, fleet, best_reply(values, fleet))
        if np.abs(values - before).max() < 1e-12:
            return values
    raise AssertionError("the fleets do not settle")


def column(measures, key, default):
    return np.array([each.get(key, default) for each in measures], float)


def as_planned(stock, quota, measures, catchability):
    """Each fleet's F on one stock. Those without a control of their own share the quota, and F as they did lately."""
    bias, own = column(measures, "bias", 1), column(measures, "catch", np.nan)
    effort = np.where(column(measures, "closed", 0), 0, column(measures, "effort", np.nan))
    shares = np.isnan(effort) & np.isnan(own)
    pattern = stock.shares * shares * bias * catchability
    counts = np.array([each.get("counts_against_quota", False) for each in measures])

    def reply(f, i):
        if not np.isnan(effort[i]):
            return effort[i] * bias[i] * catchability[i] * stock.last_f[i]
        if not np.isnan(own[i]):
            counted = "fish" if measures[i].get("catch_units") == "numbers" else "catch"
            return root(lambda x: stock.fish(put(f, i, x))[counted][i] - own[i] * bias[i])
        catch = lambda x: stock.fish(np.where(shares, x * pattern, f))["catch"]  # noqa: E731
        return pattern[i] * root(lambda x: (catch(x) / bias) @ (shares | counts) - quota)

    return settled(reply)


def together(stocks, planned, measures, catchability):
    """Each fleet's F on each stock, where one effort stops at the first or the last of its parts of the quotas."""
    parts = [stock.fish(f)["catch"] for stock, f in zip(stocks, planned, strict=True)]
    per_effort = [stock.last_f * catchability for stock in stocks]

    def reply(effort, i):
        if "effort" in measures[i]:
            return measures[i]["effort"]
        to_fill = [
            root(lambda x, s=s: stock.fish(put(effort, i, x) * per_effort[s])["catch"][i] - parts[s][i], 30)  # noqa: B023
            for s, stock in enumerate(stocks)
        ]
        return min((max if measures[i].get("stops_at") == "last" else min)(to_fill), measures[i].get("max_effort", 99))

    effort = settled(reply)
    return [effort * each for each in per_effort], parts


def run(species, quotas, fleets):
    """Each stock's quantities, with the axes (year, fleet), under fixed quotas and the `fleets` of a procedure."""
    stocks, rows = [Stock(each) for each in species], [[] for _ in species]
    for step, year in enumerate(MANAGED):
        measures = [each if each.get("from_year", 0) <= year else {} for each in (fleets.get(f, {}) for f in FLEETS)]
        catchability = (1 + column(measures, "creep", 0)) ** (step + 1)
        for stock in stocks:
            stock.regulate(measures)
        fs = [as_planned(stock, quota, measures, catchability) for stock, quota in zip(stocks, quotas, strict=True)]
        parts = [stock.fish(f)["catch"] for stock, f in zip(stocks, fs, strict=True)]
        if len(stocks) > 1:
            fs, parts = together(stocks, fs, measures, catchability)
        for stock, f, part, its_rows in zip(stocks, fs, parts, rows, strict=True):
            found = stock.fish(f)
            is_discarded = np.array([each.get("excess") == "discarded" for each in measures])
            found["landings"] = np.where(is_discarded, np.minimum(found["landings"], part), found["landings"])
            found |= {"f": f, "ssb": stock.ssb, "part": part, "effort": f / stock.last_f / catchability}
            its_rows.append(found | {"numbers": stock.numbers})
            stock.advance(f)
    return [{name: np.array([row[name] for row in each]) for name in each[0]} for each in rows]
