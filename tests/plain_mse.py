"""A management strategy evaluation in plain numpy, written from the manual alone. It imports nothing of simest."""

from collections import namedtuple
from functools import cache

import numpy as np
from scipy.optimize import brentq, fsolve
from scipy.stats import norm

HISTORY, MANAGED = range(2001, 2011), range(2011, 2031)
R0, STEEPNESS, SPAWNING_TIME, BASE_M, SLOPE, MAX_F = 1000.0, 0.7, 0.3, 0.2, 0.15, 4.0
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1, 1])  # at ages 1 to 8, which is a plus group
SELECTIVITY = np.array([[0.02, 0.1, 0.4, 0.8, 1, 1, 1, 1], [0.3, 0.8, 1, 0.8, 0.5, 0.3, 0.2, 0.2]])  # trawl, seine
CATCHES = np.array([[250, 300, 350, 400, 400, 380, 350, 300, 260, 240], [40, 50, 60, 80, 90, 100, 90, 60, 90, 110]]).T
WEIGHT = np.array([0.12, 0.35, 0.68, 1.05, 1.42, 1.76, 2.05, 2.3])
WEIGHT_FROM = {2001: WEIGHT, 2006: 0.95 * WEIGHT, 2018: WEIGHT**0.8}
TEMPERATURE = {year: np.sin(year) + 0.03 * (year - 2001) for year in range(2001, 2027)}  # then the series ends
DEVIATIONS = np.array([3, -5, -9, -11, -8, -2, 5, 9, 6, 1, 7, -3, -10, -9, -6, 2, 8, 4, 0, 3]) / 10  # log recruitment
DEVIATION, NO_F = dict(zip(MANAGED, DEVIATIONS, strict=True)), np.zeros(2)

# A stock on 1 January, true or believed. It has numbers at age, those had no one ever fished, last year's F by fleet,
# the fleets' shares of F, past recruitments, and two functions of the year: its biology, and its reference points'.
Stock = namedtuple("Stock", "year numbers unfished last_f shares recruits biology benchmark dynamic_b0")
Point = namedtuple("Point", "f ssb catch ssb_per_recruit")


def biology(year, known=HISTORY[-1]):
    """M, then weight at age. M also rises by 30% over 2014 to 2023, of which the part up to `known` counts."""
    m = BASE_M * np.exp(SLOPE * TEMPERATURE.get(year, 0)) * np.interp(min(year, known), [2013, 2023], [1, 1.3])
    return m, *WEIGHT_FROM[max(first for first in WEIGHT_FROM if first <= year)]


def fish(numbers, f, biology):
    """One year at these F by fleet: the spawning biomass, each fleet's Baranov catch, and the survivors."""
    z, weight = biology[0] + f @ SELECTIVITY, np.array(biology[1:])
    ssb = np.sum(numbers * np.exp(-SPAWNING_TIME * z) * MATURITY * weight)
    return ssb, f * (SELECTIVITY @ (numbers * weight * (1 - np.exp(-z)) / z)), numbers * np.exp(-z)


def per_recruit(f, biology):
    survival = fish(1, f, biology)[2]
    return np.cumprod([1, *survival[:-2], survival[-2] / (1 - survival[-1])])


VIRGIN = R0 * per_recruit(NO_F, biology(HISTORY[0]))
SSB0 = fish(VIRGIN, NO_F, biology(HISTORY[0]))[0]


@cache
def equilibrium(f, biology, shares):
    """At an F, at "msy", or at an SPR like "spr40". The Beverton-Holt curve stays that of the first year."""
    if f == "msy":
        f = brentq(lambda f: np.diff([equilibrium(x, biology, shares).catch for x in (f - 1e-5, f + 1e-5)])[0], 0, 1)
    elif isinstance(f, str):
        wanted = int(f[3:]) / 100 * equilibrium(0, biology, shares).ssb_per_recruit
        f = brentq(lambda f: equilibrium(f, biology, shares).ssb_per_recruit - wanted, 0, MAX_F)
    ssb, catch, _ = fish(per_recruit(f * np.array(shares), biology), f * np.array(shares), biology)
    recruits = (4 * STEEPNESS * R0 - (1 - STEEPNESS) * SSB0 / ssb) / (5 * STEEPNESS - 1)
    return Point(f, recruits * ssb, recruits * catch.sum(), ssb)


def at_f(stock, f):
    return fish(stock.numbers, f, stock.biology(stock.year))


def f_for(stock, catch):
    return stock.shares * brentq(lambda f: at_f(stock, f * stock.shares)[1].sum() - catch, 0, MAX_F)


def advance(stock, f, deviation=0.0):
    def survive(numbers, f):
        ssb, _, alive = fish(numbers, f, stock.biology(stock.year))
        curve = R0 * 4 * STEEPNESS * ssb / ((1 - STEEPNESS) * SSB0 + (5 * STEEPNESS - 1) * ssb)
        return np.array([curve * np.exp(deviation), *alive[:-2], alive[-2] + alive[-1]])

    numbers, unfished = survive(stock.numbers, f), survive(stock.unfished, NO_F)
    return stock._replace(year=stock.year + 1, numbers=numbers, unfished=unfished, last_f=f)


def reconstruct(catches, deviations):
    """From the unfished stock through these catches by fleet. Reference points have the last year's biology."""
    stock, fs, recruits = Stock(HISTORY[0], VIRGIN, VIRGIN, NO_F, None, None, biology, None, False), [], []
    for catch in catches:
        fs.append(fsolve(lambda f, stock, catch: at_f(stock, f)[1] - catch, NO_F, (stock, catch), xtol=1e-10))
        recruits.append(stock.numbers[0])
        stock = advance(stock, fs[-1], deviations.get(stock.year + 1, 0))
    shares = np.sum(fs[-3:], axis=0) / np.sum(fs[-3:])
    return stock._replace(shares=shares, recruits=recruits, benchmark=lambda year: biology(stock.year - 1))


def as_known(stock, kind="yearly", years=1, dynamic_b0=False):
    """The stock with this kind of reference points. The trend in M is not foreseen, but stays where it is."""
    now = stock.year
    fixed = biology(MANAGED[0])
    mean = tuple(np.mean([biology(now - back, now) for back in range(years)], axis=0))  # not projected
    benchmark = {"yearly": lambda y: biology(y, now), "fixed": lambda y: fixed, "moving_average": lambda y: mean}[kind]
    return stock._replace(biology=lambda y: biology(y, now), benchmark=benchmark, dynamic_b0=dynamic_b0)


def b0(stock):
    return fish(stock.unfished, NO_F, stock.biology(stock.year))[0] if stock.dynamic_b0 else SSB0


def reference(stock, target):
    point, unfished = (equilibrium(f, stock.benchmark(stock.year), tuple(stock.shares)) for f in (target, 0))
    return point._replace(ssb=point.ssb * b0(stock) / unfished.ssb) if stock.dynamic_b0 else point


def assess(truth, catches, points, kind, bias=1, data_lag=1, **_):
    if kind == "model":  # nothing is estimated, so it runs through the catches that it has, with recruits on the curve
        return reconstruct(catches[: len(catches) + 1 - data_lag], {})
    return as_known(truth._replace(numbers=bias * truth.numbers), **points)


def advise(stock, age, kind, f="msy", rule=None, trigger=None, limit=None, **_):
    """The catch that a rule advises for the stock's year, which is `age` years after the assessment."""
    if kind == "p_star":
        return advise(stock, age, **rule) * np.exp(0.5 * (1 + 0.075 * max(age - 1, 0)) * norm.ppf(0.45))
    point = reference(stock, {"forty_ten": "spr45", "alaska_tier3": "spr40"}.get(kind, f))
    ssb, f = at_f(stock, stock.last_f)[0], point.f * stock.shares  # the SSB that last year's F would leave
    if kind == "forty_ten":
        return at_f(stock, f)[1].sum() * np.clip((ssb / b0(stock) - 0.1) / 0.3 * 0.4 / (ssb / b0(stock)), 0, 1)
    if kind == "alaska_tier3":  # mean recruitment ends with the last year of data
        f *= np.clip((ssb / (point.ssb_per_recruit * np.mean(stock.recruits)) - 0.05) / 0.95, 0, 1)
    if kind == "ices":  # with below_limit = "forecast". This F goes on until next year's spawning

        def spare(share):
            return at_f(advance(stock, share * f), share * f)[0] - limit

        f *= min(1, ssb / trigger)
        f *= 1 if spare(1) >= 0 else brentq(spare, 0, 1) if spare(0) > 0 else 0
    return at_f(stock, f)[1].sum()


def limited(advice, last, max_increase=np.inf, max_decrease=1, floor=0, cap=np.inf, **_):
    return np.clip(np.clip(advice, last * (1 - max_decrease), last * (1 + max_increase) if last else None), floor, cap)


def run(true_points, assessment, rule, implementation, management_lag=0, intermediate_year="quota", **more):
    """Each quantity over the managed years. The arguments are a procedure's keys in the manual."""
    truth, catches, rows = reconstruct(CATCHES, DEVIATION), list(CATCHES), []
    quota = dict.fromkeys(range(HISTORY[-1], MANAGED[0] + management_lag), CATCHES[-1].sum())
    advice, points = dict(quota), more.get("reference_points", true_points)
    for year in MANAGED:
        truth, target = as_known(truth, **true_points), year + management_lag
        if due := (year - MANAGED[0]) % assessment.get("every", 1) == 0:
            belief, assessed_in = assess(truth, catches, points, **assessment), year
        while belief.year < year:
            belief = advance(belief, f_for(belief, quota[belief.year]))
        advice[target], quota[target], ahead = advice[target - 1], quota[target - 1], belief
        if due or assessment.get("between") == "project":
            while ahead.year < target:  # at the status quo, each fleet keeps its own F
                ahead = advance(
                    ahead, f_for(ahead, quota[ahead.year]) if intermediate_year == "quota" else ahead.last_f
                )
            advice[target] = advise(ahead, target - assessed_in, **rule)
            quota[target] = limited(advice[target], quota[target - 1], **implementation)
        f = f_for(truth, implementation.get("bias", 1) * quota[year])
        (ssb, catch, _), msy, recruits = at_f(truth, f), reference(truth, "msy"), truth.numbers[0]
        row = {"ssb": ssb, "recruitment": recruits, "catch": catch.sum(), "f": f.sum(), "depletion": ssb / b0(truth)}
        row |= {"ssb_ratio": ssb / msy.ssb, "f_ratio": f.sum() / msy.f, "advice": advice[year], "quota": quota[year]}
        rows.append(row | {"believed_ssb": at_f(belief, f_for(belief, quota[year]))[0]})
        truth = advance(truth, f, DEVIATION.get(year + 1, 0))._replace(recruits=[*truth.recruits, recruits])
        catches.append(catch)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
