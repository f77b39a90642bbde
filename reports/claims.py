"""What the page of each shipped scenario says, as tests of its results. Each function has its scenario's name."""

import pandas as pd
from pages import Claims

import simest
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import ReportedStudy

COLLAPSE = 7  # the replicate of red_snapper_rebuilding that its page points to


def starting_depletion(result: simest.StudyResult) -> float:
    rows = result.history.query("quantity == 'depletion'")
    return rows.groupby("operating_model", sort=False)["value"].last().iloc[0]


def forty_ten(result: simest.StudyResult) -> Claims:
    loop, points = ReportedLoop(result), simest.fit("groundfish", hessian=False).reference_points

    def value(model: str, procedure: str, metric: str) -> float:
        return loop.metric((model, procedure), metric).value

    def highest(metric: str) -> str:
        return max(loop.procedures, key=lambda procedure: value("base", procedure, metric))

    def unproductive(metric: str, other: str) -> float:
        """The rule's value there, over another procedure's."""
        return value("unproductive", rule, metric) / value("unproductive", other, metric)

    rule, quota = "forty_ten", "fixed_quota"
    pair = result.differences.query("operating_model == 'base' and procedure == @quota and baseline == @rule")
    catch, risk, variation = (
        pair.set_index("metric").loc[name] for name in ("mean_catch", "risk_1", "aav_ratio_of_sums")
    )
    more_catch = value("base", rule, "mean_catch") / value("base", quota, "mean_catch") - 1
    ideal_is_highest = highest("mean_catch") == highest("risk_1") == "ideal"
    least_risk_3 = min(value("unproductive", procedure, "risk_3") for procedure in loop.procedures)
    return {
        "from a depletion of 0.20": round(starting_depletion(result), 2) == 0.20,
        "about 6% more than the fixed quota": catch.upper < 0 and round(more_catch, 2) in (0.05, 0.06, 0.07),
        "at less risk": risk.lower > 0,
        "The quota is steadier": variation.upper < 0,
        "gives up a seventh of the catch": 0.12 < 1 - unproductive("mean_catch", quota) < 0.165,
        "cuts the risk to a third": 0.28 < unproductive("risk_1", quota) < 0.39,
        "takes more than Fmsy would": unproductive("mean_catch", "ideal") > 1,
        "rebuilds it in under a third of the futures": value("unproductive", rule, "p_rebuilt") < 1 / 3,
        "below the limit in nearly half of all years": 0.4 < value("unproductive", quota, "risk_1") < 0.5,
        "the largest catch on the fitted stock and the most risk": ideal_is_highest,
        "only 27% of unfished": round(points["ssb_msy"] / points["ssb0"], 2) == 0.27,
        "its risk 3 is 1 whatever is done": least_risk_3 > 0.9999,
        "`ideal` never counts as rebuilt on `calm`": value("calm", "ideal", "p_rebuilt") == 0,
    }


def misspecified_mortality(result: simest.StudyResult) -> Claims:
    study = ReportedStudy(result)

    def value(model: str, fitted: str, metric: str = "median_relative_error", quantity: str = "ssb") -> float:
        return study.statistic((model, fitted), quantity, metric).value

    def unbiased(fitted: str) -> bool:
        lower, upper = study.statistic(("constant", fitted), "ssb", "median_relative_error").interval
        return lower < 0 < upper

    wrong = {"too_low": -0.3, "too_high": 0.3}  # the relative error of M
    rising = study.by_year(("rising", "estimated"), "ssb", "median_relative_error")["value"]
    ssb_errors = {name: value("constant", name) for name in wrong}
    rmse = {name: value("constant", name, "relative_rmse") for name in ("estimated", "right")}
    crosses_zero = rising.iloc[-6] < -0.05 and rising.iloc[-4:].is_monotonic_increasing and rising.iloc[-1] > 0
    return {
        "no bias beyond the Monte Carlo error": unbiased("right"),
        "near their nominal coverage": 0.92 <= value("constant", "right", "coverage_95") <= 0.98,
        "about the same size and sign": all(abs(ssb_errors[name] - wrong[name]) < 0.1 for name in wrong),
        "a larger one in MSY": all(value("constant", name, quantity="msy") / ssb_errors[name] > 1 for name in wrong),
        "less than half of the time": value("constant", "too_low", "coverage_95") < 0.5,
        "Every such fit converges": not study.has_failures,
        "Estimating M removes the bias": unbiased("estimated"),
        "costs little precision": rmse["estimated"] < 1.1 * rmse["right"],
        "looks nearly right": abs(rising.iloc[-1]) < 0.1,
        "crosses zero on its way up": crosses_zero,
        "more than twice the true value": value("rising", "estimated", quantity="msy") > 1,
    }


def estimating_mortality(result: simest.StudyResult) -> Claims:
    study, fitted = ReportedStudy(result), ("fixed", "estimated")
    precise, noisy = study.models

    def rmse(model: str, name: str, quantity: str = "ssb") -> float:
        return study.statistic((model, name), quantity, "relative_rmse").value

    def holds_zero(quantity: str, metric: str) -> bool:
        intervals = [study.statistic(cell, quantity, metric).interval for cell in study.cells]
        return all(lower < 0 < upper for lower, upper in intervals)

    def cost_of_estimating(quantity: str) -> list[float]:
        return [rmse(model, "estimated", quantity) / rmse(model, "fixed", quantity) for model in study.models]

    coverage = [study.statistic(cell, "ssb", "coverage_95").value for cell in study.cells]
    errors_of_m = [rmse(model, "estimated", "mortality.rate") for model in study.models]
    return {
        "no bias beyond the Monte Carlo error": holds_zero("ssb", "median_relative_error"),
        "near their nominal coverage": 0.92 <= min(coverage) <= max(coverage) <= 0.98,
        "about two and a half times": all(2.2 < rmse(noisy, name) / rmse(precise, name) < 2.8 for name in fitted),
        "adds less than a fifth": all(1 < ratio < 1.2 for ratio in cost_of_estimating("ssb")),
        "more than doubles": all(ratio > 2 for ratio in cost_of_estimating("msy")),
        "about 5% with either survey": all(round(error, 2) == 0.05 for error in errors_of_m),
        "Mohn's rho averages 0": holds_zero("mohns_rho.ssb", "mean_estimate"),
    }


def red_snapper_rebuilding(result: simest.StudyResult) -> Claims:
    loop = ReportedLoop(result)

    def each(metric: str) -> pd.Series:
        return pd.Series({name: loop.metric(("red_snapper", name), metric).value for name in loop.procedures})

    landings, risk, rebuilt = map(each, ("mean_landings", "risk_1", "p_rebuilt"))
    spread = {name: loop.spread(("red_snapper", name), "depletion") for name in loop.procedures}
    medians = pd.DataFrame({name: by_year["median"] for name, by_year in spread.items()})
    ramp_is_safer = risk["ramp"] < risk["f_msy"] and rebuilt["ramp"] > rebuilt["f_msy"]
    return {
        "at a depletion of 0.09": round(starting_depletion(result), 2) == 0.09,
        "lands almost as much as Fmsy": 0.95 < landings["ramp"] / landings["f_msy"] < 1,
        "with less risk, and it rebuilds the stock more often": ramp_is_safer,
        "start slowly and end highest": medians.iloc[2].idxmin() == medians.iloc[-1].idxmax() == "recent_landings",
        "the surest way to SSBmsy": rebuilt.idxmax() == "recent_landings",
        "a fifth less in landings": 0.15 < 1 - landings["recent_landings"] / landings["ramp"] < 0.25,
        "the lower edge of the band reaches 0": spread["f_msy"]["q05"].min() < 0.01,
        "every fit converges": not loop.has_failures,
        f"`--replicate {COLLAPSE}` shows one such future": _final_depletion(result, "f_msy", COLLAPSE) < 0.01,
        "pass −4 before the collapse": _lowest_residual("f_msy", COLLAPSE) < -4,
    }


def _by_procedure(result: simest.StudyResult, where: str) -> pd.DataFrame:
    """The metrics of some rows of the summary, with a row for each procedure."""
    rows = result.summary.query(f"year.isna() and {where}")
    return rows.pivot(index="procedure", columns="metric", values="value")


def reef_sectors(result: simest.StudyResult) -> Claims:
    base, tide = (_by_procedure(result, f"operating_model == '{name}'") for name in ("base", "red_tide"))
    quota, season, limit = (base.loc[name] for name in ("quota_for_all", "short_season", "size_limit"))
    is_best = base["commercial_npv"].idxmax() == base["mean_depletion"].idxmax() == "quota_for_all"
    lost = 1 - tide["mean_landings"] / base["mean_landings"]
    return {
        "about half of their recent effort": 0.4 < quota["anglers_effort"] < 0.6,
        "the most fish in the water and the most commercial profit": is_best,
        "gives anglers the most fish": base["anglers_landings"].idxmax() == "short_season",
        "lose about a third of their profit": 0.25 < 1 - season["commercial_npv"] / quota["commercial_npv"] < 0.42,
        "10 cm longer": round(limit["anglers_fish_length"] - season["anglers_fish_length"]) == 10,
        "about five times as high": 4 < limit["anglers_dead_discards"] / season["anglers_dead_discards"] < 6,
        "The limit wins back over half of that profit": limit["commercial_npv"]
        > base["commercial_npv"].drop("size_limit").mean(),
        "takes a fifth to a quarter of the landings": lost.between(0.18, 0.28).all(),
        "No procedure keeps the risk under 15%": tide["risk_1"].min() > 0.15,
    }


def two_stock_choke(result: simest.StudyResult) -> Claims:
    snapper, grouper, both = (_by_procedure(result, f"stock == '{name}'") for name in ("snapper", "grouper", "all"))
    first, last, discard = "stop_at_first", "stop_at_last", "discard"
    landed = grouper["mean_landings"]
    return {
        "in at least nine years of ten": snapper.filter(like="choke_").min().min() > 0.9,
        "Only stopping at the first quota rebuilds the snapper": (snapper["mean_depletion"] > 0.2).tolist()
        == (snapper.index == first).tolist(),
        "over a fifth of the grouper landings": 0.2 < 1 - landed[first] / landed[last] < 0.25,
        "two thirds of the anglers' effort": 0.58
        < 1 - grouper["anglers_effort"][first] / grouper["anglers_effort"][last]
        < 0.72,
        "the most profit": both["handline_npv"].idxmax() == last,
        "below its limit in over nine years of ten": snapper["risk_1"][last] > 0.9,
        "lands the fewest snapper": snapper["mean_landings"].idxmin() == discard,
        "kills more of them than stopping does": snapper["mean_catch"][discard] > snapper["mean_catch"][first],
    }


def _final_depletion(result: simest.StudyResult, procedure: str, replicate: int) -> float:
    rows = result.results.query("procedure == @procedure and replicate == @replicate and quantity == 'depletion'")
    return rows["truth"].iloc[-1]


def _lowest_residual(procedure: str, replicate: int) -> float:
    """Of the simulated years' indices, in any of the replicate's assessments."""
    replay = simest.run("red_snapper_rebuilding", replicate=replicate)
    fits = pd.concat(map(pd.read_csv, replay.folder.glob(f"replay/*_{procedure}/*/fits.csv")))
    return fits.query("kind == 'index' and year > 2014")["residual"].min()
