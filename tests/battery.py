"""Facts that a closed loop must satisfy on any model. Each check takes a model at its fitted values.

They catch mistakes that give plausible, wrong answers: reference points that the dynamics do not have, a catch that is
not taken and not recorded, one word with two meanings, a future that nobody was told of, and a CV that does not last.
"""

import numpy as np
from hypothesis import strategies as st

import simest
from simest.estimation.estimator import Estimator
from simest.management.sampling import SamplingPlan, sampling_of_each
from simest.model.future import Future
from simest.model.other_data import fitted_to
from simest.observations.scalar import Measurement
from simest.parameters.yearly import map_arrays
from simest.studies.audit import audit
from simest.studies.design import read_design

PERFECT = {"kind": "perfect"}


def scenario(model, procedures, years, **operating):
    truth = {"model": model, "estimate": False, "process_error": False, **operating}
    return {"kind": "closed_loop", "years": years, "operating_models": {"truth": truth}, "procedures": procedures}


def run(model, procedures, years, **operating):
    """Each procedure's true quantities by year, without recruitment error, and the study's audit."""
    result = simest.run(scenario(model, procedures, years, **operating), n=1, jobs=1)
    assert not result.info["failed_replicates"], result.fits["message"].tolist()
    by_procedure = result.results.groupby("procedure")
    tables = {name: rows.pivot(index="year", columns="quantity", values="truth") for name, rows in by_procedure}
    return tables, result.audit


def at_f(f, multiplier=1, **settings):
    return {"assessment": PERFECT, "rule": {"kind": "constant_f", "f": f, "multiplier": multiplier}, **settings}


def fmsy_settles_at_msy(model, **operating):
    """Constant Fmsy settles at SSBmsy, and neither less nor more F yields as much."""
    procedures = {name: at_f("msy", by) for name, by in (("less", 0.9), ("msy", 1), ("more", 1.1))}
    for years in (200, 1000):
        tables, _ = run(model, procedures, years, **operating)
        if all(np.ptp(each["ssb_ratio"].iloc[-20:]) < 1e-5 for each in tables.values()):
            break
    found = tables["msy"]
    if found["ssb_ratio"].iloc[-1] == 0:  # it has no MSY, which is right only if it dwindles even unfished
        assert found["f"].iloc[-1] == 0
        assert found["ssb"].iloc[-1] < found["ssb"].iloc[years // 2] or found["ssb"].iloc[-1] == 0
        return
    np.testing.assert_allclose(found["f_ratio"][found["f"] > 0], 1, rtol=1e-4)
    np.testing.assert_allclose(_limit_of(found["ssb_ratio"].to_numpy()), 1, rtol=1e-3)
    is_at_the_cap = np.isclose(found["f"].iloc[-1], max(model.fishing.max_f, model.benchmarks.largest_f))
    if model.in_yield.all() and not is_at_the_cap:
        kind = "landings" if model.benchmarks.yield_is == "landings" else "catch"
        assert all(each[kind].iloc[-1] <= found[kind].iloc[-1] * (1 + 1e-5) for each in tables.values())


def _limit_of(series):
    """Its last value, and what is left of a geometric approach, which takes a shark many centuries (Aitken)."""
    earlier, later = np.diff(series[[-101, -51, -1]])
    return series[-1] + (later**2 / (earlier - later) if 1e-6 < abs(later) < abs(earlier) else 0)


def quotas_are_taken_or_recorded(model, **operating):
    """Fleets take a shared quota together, as dead catch or as landings, and what they cannot take is a shortfall."""
    tables, _ = run(model, {"p": at_f(0.02)}, 1, **operating)
    small = tables["p"]["quota"].iloc[0]
    landing = [name for name, fleet in model.fleets.items() if fleet.is_managed and fleet.discards_of is None]
    shared = {"allocation": dict.fromkeys(landing, 1 / len(landing))}
    procedures = {
        f"{name} {basis}": {
            "rule": {"kind": "constant_catch", "catch": catch},
            "implementation": {"advice_is": basis, **settings},
        }
        for name, catch, settings in (("small", small, {}), ("shared", small, shared), ("huge", 1e6 * small, {}))
        for basis in ("dead_catch", "landings")
    }
    tables, _ = run(model, procedures, 3, **operating)
    for name, table in tables.items():
        taken = table["landings" if name.endswith("landings") else "catch"]
        if model.managed.all():
            np.testing.assert_allclose(taken + table["shortfall"], table["quota"], rtol=2e-6, err_msg=name)
        else:  # a fleet whose F is held takes its catch on top
            assert (taken + table["shortfall"] >= table["quota"] * (1 - 2e-6)).all(), name
        assert (table["landings"] <= table["catch"] * (1 + 1e-9)).all(), name
        assert (table["ssb"] >= 0).all(), name
        if not name.startswith("shared"):
            assert ((table["shortfall"] > 0) == name.startswith("huge")).all(), name


def a_word_has_one_meaning(model, **operating):
    """A rule that fishes at Fmsy, or at its proxy, is scored at 1 against the same, whatever its quota counts."""
    procedures = {
        f"{target} {basis}": at_f(target, 0.5, implementation={"advice_is": basis})
        for target in ("msy", "proxy")
        for basis in ("dead_catch", "landings")
    }
    tables, _ = run(model, procedures, 3, **operating)
    for name, table in tables.items():
        ratio = table["f_proxy_ratio" if name.startswith("proxy") and model.benchmarks.has_proxy else "f_ratio"]
        is_possible = (table["f"] > 0) & (table["f"] < model.fishing.max_f)
        np.testing.assert_allclose(ratio[is_possible], 0.5, rtol=1e-4, err_msg=name)


def the_future_is_the_forecasts(model):
    """At one F the loop has the forecast's stock and catch, or the audit says why not."""
    plain = {"f": 0.05, "rule": False, "passes": 1, "catches": []}
    if not model.forecast:
        plain = {"years": 3, "f": 0.05, "passes": 1, "f_years": model.benchmarks.f_years}
        plain["relative_f"] = model.benchmarks.relative_f
    if not (model.forecast and model.forecast.rule):
        plain.pop("rule", None)
    model = model.with_settings({"forecast": plain})
    fit = simest.fit(model, estimate=False, hessian=False)
    forecast = fit.forecast.pivot(index="year", columns="quantity", values="value").iloc[:3]

    class AsForecast(simest.Rule):
        def advise(self, evidence):
            return evidence.status.catch_at(forecast["f"][evidence.year])

    tables, audit = run(model, {"p": {"assessment": PERFECT, "rule": AsForecast()}}, len(forecast))
    if not audit["estimation"].str.contains("its forecast").any():
        compared = ["ssb", "recruitment", "biomass", *(["catch"] if model.in_yield.all() else [])]
        np.testing.assert_allclose(tables["p"][compared], forecast[compared], rtol=1e-5)


def the_future_is_the_assessments(model):
    """Five years on, an assessment at the true parameters has the true biology and gears, or the audit says not."""
    years = model.years[1] + 1 + np.arange(6)
    plan = SamplingPlan(model, sampling_of_each(model), years)
    later = fitted_to(model, plan.designs(years[-1], 1), years[-2])
    table = later.parameter_table()
    assumed = later.curves(table, table.split(table.start), years[-2:-1])
    estimator = Estimator(model)
    future = Future(model, estimator.table)
    now = estimator.objective.terminal_state(estimator.start)._replace(year=years[-2], parameters=estimator.table.start)
    true = future.curves({"parameters": now.parameters, "varying_values": future.varying_values(now)})

    subjects = {
        "mortality": lambda curves: curves.natural_mortality(0),
        "settlement": lambda curves: curves.recruit_distribution,
    }
    subjects |= {"eggs": lambda curves: curves.eggs}
    for gear in model.gears:
        subject = f"selectivity of {gear}" if gear in model.fleets else f"survey {gear}"
        subjects[subject] = lambda curves, gear=gear: curves.selection(gear, "dead" if gear in model.fleets else "all")
        subjects[f"weight of {gear}"] = lambda curves, gear=gear: curves.weight(gear, 0)
    for name in later.data:
        subjects[f"data {name}"] = lambda curves, name=name: curves.timeline.bind(model.data[name], f"data.{name}")

    assessed = {"p": {"assessment": {"kind": "model"}, "rule": {"kind": "constant_f"}}}
    told = " ".join(audit(read_design(scenario(model, assessed, len(years))))["setting"])
    for subject, of in subjects.items():
        is_same = np.allclose(_numbers(of(true).value), _numbers(of(assumed).value), rtol=1e-9, atol=1e-12)
        words = subject.split()
        assert is_same or any(each.startswith(words[0]) for each in told.split()) or f".{words[-1]}." in told, subject


def _numbers(value):
    arrays = [np.zeros(1)]
    map_arrays(value, lambda array: arrays.append(np.ravel(array)))
    return np.concatenate(arrays)


def a_cv_stays_a_cv(model):
    """When the catch falls to almost nothing, new samples keep their CV, or the audit says that their sd is fixed."""
    seen = {}

    class Watching(simest.Rule):
        def advise(self, evidence):
            if evidence.year == model.years[1] + 31:
                seen.update(evidence.data.sources)
            return evidence.status.catch_at(1e-4)

    measured = {name: each for name, each in model.data.items() if isinstance(each, Measurement) and each.use.any()}
    procedure = {"assessment": PERFECT, "rule": Watching(), "sampling": {name: {"every": 1} for name in measured}}
    _, audit = run(model, {"p": procedure}, 31)
    for name, old in measured.items():
        last = old.rows(old.use & (old.year == old.year[old.use].max()))
        new = seen[name].rows((seen[name].year > model.years[1]) & np.isfinite(seen[name].value))
        if not len(new.year):  # its fleet has stopped fishing
            continue
        if old.is_logged:
            assert set(new.sd) == set(last.sd), name
        elif last.relative_sd.any():
            fixed = (last.sd - last.relative_sd * abs(last.value)).max()  # an sd that is added to the CV's
            if fixed < 1e-3 * last.sd.max():
                cv = np.median(new.sd / abs(new.value))
                assert 0.5 * last.relative_sd.min() < cv < 2 * last.relative_sd.max(), name
        else:
            assert f"data.{name}.sd" in audit["setting"].tolist(), name


def a_lagged_assessment_runs(model):
    """With data two years old, no replicate ends in an error."""
    procedure = {"assessment": {"kind": "model", "data_lag": 2, "every": 2}, "rule": {"kind": "forty_ten"}}
    run(model, {"p": procedure}, 3)


OF_THE_TRUTH = (fmsy_settles_at_msy, quotas_are_taken_or_recorded, a_word_has_one_meaning)
"""These also take settings of the operating model."""

CHECKS = (*OF_THE_TRUTH, the_future_is_the_forecasts, the_future_is_the_assessments, a_cv_stays_a_cv)


# Combinations of settings, for a stock of eight years.

_YEARS = list(range(2001, 2009))
_IN_TIME = [
    lambda value: {},
    lambda value: {"blocks": [{"years": [2006, 2008], "value": 1.2 * value}]},
    lambda value: {"blocks": [{"years": [2003, 2005], "value": 0.8 * value}]},
    lambda value: {"blocks": [{"years": [2007, 2010], "value": 0.1}], "block_effect": "multiply"},
    lambda value: {"covariate": {"series": "warmth", "slope": 0.15}},
    lambda value: {"trend": {"years": [2001, 2015], "final": 1.25 * value, "midpoint": 2008, "width": 3}},
    *(
        lambda value, settings=settings: {
            "deviations": {"years": [2005, 2008], "value": [0.5, -1, 0.3, 1.2], "sd": 0.1, **settings}
        }
        for settings in (
            {},
            {"process": "walk"},
            {"process": "autoregressive", "autocorrelation": 0.6},
            {"lasts": True},
        )
    ),
]
_CURVES = [
    {"kind": "beverton_holt", "steepness": 0.7},
    {"kind": "ricker_steepness", "steepness": 0.7},
    {"kind": "shepherd", "steepness": 0.5, "shape": 1.2},
]
_SPANS = st.sampled_from([None, [2008, 2008], [2004, 2008], [2001, 2001]])


def _varying(value):
    return st.sampled_from(_IN_TIME).map(lambda variation: {"value": value, **variation(value)})


@st.composite
def models(draw):
    """A stock with two fleets, in which structure, time variation, benchmarks and forecast are each drawn."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    seasons, has_areas = one_of([12], [4, 8]), draw(st.booleans())
    rows = {"year": _YEARS * len(seasons), "in_season": np.repeat(1 + np.arange(len(seasons)), len(_YEARS))}
    discards = {"retention": {"kind": "logistic", "inflection": 30, "width": 4}}
    settings = {
        "years": [2001, 2008], "ages": [one_of(0, 1), 7], "sexes": one_of(1, 2), "seasons": seasons,
        "spawning_time": one_of(0, 0.5), "f_is": one_of("sum", "apical"), "fishing": {"kind": one_of("hybrid", "pope")},
        "lengths": {"first": 5, "last": 80, "step": 5},
        "covariates": {"warmth": {2002: -1.0, 2008: 1.0, 2009: 1.5, 2010: -0.5}},
        "growth": {
            "kind": "von_bertalanffy", "young_length": 15, "old_length": draw(_varying(55)), "k": 0.4,
            "young_cv": 0.15, "old_cv": 0.1, "memory": draw(st.booleans()),
        },
        "weight": {"kind": "allometric", "coefficient": 1e-5, "exponent": 3},
        "maturity": {"kind": "logistic", "by": "age", "inflection": 2.5, "slope": 2},
        "mortality": {"kind": "constant", "rate": draw(_varying(0.25))},
        "recruitment": {**one_of(*_CURVES), "log_r0": 8, **one_of({}, {"regime": draw(_varying(-0.15))})},
        "fleets": {
            "trawl": {
                "length_selectivity": {"kind": "logistic", "inflection": draw(_varying(32)), "width": 8},
                **one_of({}, discards),
            },
            "line": {
                "age_selectivity": {"kind": "logistic", "inflection": 4, "width": 2},
                "catch_units": one_of("weight", "numbers"),
            },
        },
        "benchmarks": {
            "msy_basis": one_of("msy", "spr", "biomass", "f0.1"), "yield_is": one_of("dead_catch", "landings"),
            "biology_years": draw(_SPANS), "selectivity_years": draw(_SPANS), "f_years": draw(_SPANS),
            "curve_anchor": one_of("first_year", "benchmarks"),
        },
        "forecast": one_of(None, {"years": 4, "selectivity_years": draw(_SPANS), "mortality_years": draw(_SPANS)}),
        "data": {
            "trawl_catch": {"kind": "catch", "fleet": "trawl", **rows, "value": 100, "cv": 0.05},
            "line_catch": {"kind": "catch", "fleet": "line", **rows, "value": 40, "cv": 0.05},
            "index": {
                "kind": "index", "fleet": "trawl", "year": _YEARS, "value": 50, "cv": 0.2,
                "error": one_of("lognormal", "normal"), "log_q": draw(_varying(-4)),
            },
        },
    }  # fmt: skip
    if has_areas:
        route = {"source": "north", "destination": "south", "young": -1.5, "old": -1}
        settings |= {"areas": {"north": {}, "south": {}}, "movement": {"routes": {"down": route}}}
        settings["fleets"]["trawl"]["area"], settings["fleets"]["line"]["area"] = "north", "south"
    return simest.Model.read(settings)


def operating_settings():
    """Changes in a stock of `models`, and ways in which its reference points follow them."""
    changes = [
        {},
        {"mortality.rate": {"kind": "step", "factor": 1.3}},
        {"recruitment.log_r0": {"kind": "trend", "factor": 0.6, "years": [2009, 2011]}},
        {"fleets.trawl.length_selectivity.inflection": {"kind": "step", "factor": 1.2}},
    ]
    following = ["yearly", {"kind": "moving_average", "years": 4}, {"dynamic_b0": True}]
    return st.fixed_dictionaries({"changes": st.sampled_from(changes), "reference_points": st.sampled_from(following)})


def run_all(model, operating):
    for check in CHECKS:
        check(model, **(operating if check in OF_THE_TRUTH else {}))
