"""The three families against each other, and against the equations of Punt and Allen Akselrud written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from small_sizes import EDGES, MIDDLES, NO_SIZE, STOCK, YEARS, F, numbers, run

import simest
from simest.biology.maturity import Maturity
from simest.biology.schedule import Grid
from simest.fishing.selectivity import Selectivity
from simest.model.objective import Objective
from simest.population.equilibrium import PerRecruit

DEVIATIONS = np.array([0.5, -0.3, 0.8, -0.9, 0.1, 0.4, -0.2, 0.6])
NO_AGE = {"fleets.line.age_selectivity": False}
SAMPLE = {"fleet": "trawl", "year": [2003, 2003, 2006]}
LENGTHS = {"kind": "length_composition", **SAMPLE, "sample_size": 9, "bins": EDGES, "value": np.ones((3, 17))}
AGES = {"kind": "age_composition", **SAMPLE, "sample_size": 9, "bins": list(range(7)), "value": np.ones((3, 7))}
SCALAR = {**SAMPLE, "value": 1, "cv": 0.2}
VARIANTS = {
    "plain": {},
    "an initial F": {"fleets.trawl.initial_f": 0.4, "recruitment.initial": "equilibrium"},
    "a projection from an unfished year": {"fleets.trawl.initial_f": 0.4, "unfished_year": 1996},
    "late spawning": {"spawning_time": 0.3},
    "a lag in recruitment": {"ages": [2, 8]},
    "Pope's method": {"fishing": {"kind": "pope"}},
    "growth in blocks": {"growth.k.blocks": [{"years": [2004, 2006], "value": 0.4}]},
}


def assert_same_results(first, second):
    np.testing.assert_allclose(first.history.quantities(), second.history.quantities(), rtol=1e-10)
    np.testing.assert_allclose(first.history.catch, second.history.catch, rtol=1e-10)
    for name, expected in first.expected.items():
        np.testing.assert_allclose(expected.value, second.expected[name].value, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("variant", [*VARIANTS.values(), {"seasons": [4, 8]}], ids=[*VARIANTS, "seasons"])
def test_summed_over_ages_it_is_the_size_model_when_nothing_depends_on_age(variant):
    data = {"data.lengths": LENGTHS, "data.index": {"kind": "index", **SCALAR, "log_q": 0, "time": 0.6}}
    model = STOCK.with_settings({**NO_AGE, **data, "growth.young_age": variant.get("ages", [0])[0], **variant})
    both, by_size = (run(model.with_settings({"dynamics": each}), F / 2, DEVIATIONS) for each in ("age_size", "size"))
    assert numbers(by_size).shape[-1] <= 2
    np.testing.assert_allclose(numbers(both).sum(-1), numbers(by_size).sum(-1), rtol=1e-9, atol=1e-12)
    assert_same_results(both, by_size)


@pytest.mark.parametrize("variant", [*VARIANTS.values(), {"plus_group": False}], ids=[*VARIANTS, "no plus group"])
def test_summed_over_sizes_it_is_the_age_model_when_nothing_depends_on_size(variant):
    ages = {**AGES, "bins": [2, 3, 5], "value": np.ones((3, 3))}
    data = {"data.ages": ages, "data.index": {"kind": "index", **SCALAR, "log_q": 0, "time": 0.6}}
    model = STOCK.with_settings({**NO_SIZE, **data, **variant})
    both, by_age = (run(model.with_settings({"dynamics": each}), F / 2, DEVIATIONS) for each in ("age_size", "age"))
    np.testing.assert_allclose(numbers(both).sum(-2), numbers(by_age).sum(-2), rtol=1e-10)
    assert_same_results(both, by_age)


def test_only_size_selective_fishing_makes_the_survivors_smaller():
    def mean_length(hindcast):
        at_age_4 = numbers(hindcast)[:, 0, :, :, 4].sum(1)
        return at_age_4 @ MIDDLES / at_age_4.sum(1)

    assert np.ptp(mean_length(run(STOCK, F * [0, 1]))) < 1e-9
    fished = mean_length(run(STOCK))
    assert fished[4] < fished[0] - 1


@pytest.mark.parametrize("platoons", [{}, {"platoons": False}])
def test_normal_increments_keep_up_the_lengths_at_age_of_the_age_model(platoons):
    spread = {"growth.young_cv": False, "growth.old_cv": False, "growth.young_sd": 3, "growth.old_sd": 6}
    lengths = {"lengths": {"first": 0, "last": 90, "step": 0.5}}
    model = STOCK.with_settings({"transition": False, **spread, **lengths, **platoons})
    by_age = run(model.with_settings({"dynamics": "age"}))
    key = by_age.curves.lengths.key(0.0).value[0].reshape(2, -1, 7, 181).swapaxes(-1, -2)

    def moments(fish):
        """Of the females below the plus group."""
        shares, lengths = fish[0].sum(0)[:, :6] / fish[0].sum((0, 1))[:6], model.grid.lengths[:, None]
        mean = (shares * lengths).sum(0)
        return mean, np.sqrt((shares * (lengths - mean) ** 2).sum(0))

    (mean, sd), (wanted_mean, wanted_sd) = moments(numbers(run(model))[0]), moments(numbers(by_age)[0] * key)
    np.testing.assert_allclose(mean, wanted_mean, rtol=1e-3)
    np.testing.assert_allclose(sd, wanted_sd, rtol=0.03)


@given(
    st.sampled_from(["normal", "lognormal", "gamma"]),
    st.sampled_from([{}, {"cv": 0.01}, {"cv": 3}, {"sd": 0.05}, {"sd": 20}]),
    st.floats(30, 400),
    st.floats(0.2, 3),
)
def test_no_fish_is_lost_off_either_end_of_the_sizes(kind, spread, asymptote, k):
    changes = {"transition": {"kind": kind, **spread}, "growth.old_length": asymptote, "growth.k": k}
    curves = run(STOCK.with_settings(changes)).curves
    matrix = curves.transition(0).value
    assert (matrix >= 0).all()
    np.testing.assert_allclose(matrix.sum(-1), 1, rtol=1e-12)
    np.testing.assert_allclose(curves.recruit_distribution.value.sum(), 1, rtol=1e-12)
    assert kind == "normal" or not np.tril(matrix, -1).any()


@pytest.mark.parametrize(
    "kind, distribution",
    [
        ("normal", lambda mean: stats.norm(mean, 2)),
        ("gamma", lambda mean: stats.gamma(mean**2 / 4, scale=4 / mean)),
        ("lognormal", lambda mean: stats.lognorm(np.sqrt(np.log1p(4 / mean**2)), scale=mean**2 / np.hypot(mean, 2))),
    ],
)
def test_the_chance_of_a_very_large_increment_keeps_its_precision(kind, distribution):
    """A fit whose asymptote is too low must still be able to tell which way the largest fish pull it."""
    matrix = run(STOCK.with_settings({"transition": {"kind": kind, "sd": 2}})).curves.transition(0).value[0, 1]
    beyond = distribution(50 * (1 - np.exp(-0.3))).sf(EDGES[5:] - 10)
    assert beyond[-1] < 1e-20
    np.testing.assert_allclose(matrix[0, 5:], -np.diff(beyond, append=0), rtol=0.01)


def test_normal_increments_can_be_kept_from_shrinking():
    free, kept = (
        run(STOCK.with_settings({"transition": {"kind": "normal", "sd": 4, "may_shrink": each}})).curves.transition(0)
        for each in (True, False)
    )
    assert np.tril(free.value, -1).max() > 0.2 and not np.tril(kept.value, -1).any()
    np.testing.assert_allclose(np.triu(free.value, 1), np.triu(kept.value, 1))


def test_each_type_of_data_follows_its_equation():
    groups = {"from_length": [8, 36, 24], "to_length": [32, 72, 40]}
    data = {
        "index": {"kind": "index", **SCALAR, "log_q": -1, "time": 0.4, "partition": "all"},
        "effort": {"kind": "index", **SCALAR, "log_q": 2, "units": "effort"},
        "discards": {"kind": "discards", **SCALAR, "dead": True},
        "numbers": {"kind": "discards", **SCALAR, "units": "numbers"},
        **{
            part: {**LENGTHS, "year": [2003, 2003, 2005], "partition": part}
            for part in ("retained", "discarded", "all")
        },
        "males": {**LENGTHS, "sexes": "male"},
        "ages": {**AGES, **groups, "partition": "retained", "sexes": "female"},
    }
    hindcast = run(STOCK.with_settings({"data": data}), deviations=DEVIATIONS)
    expected, fish = {name: each.value for name, each in hindcast.expected.items()}, numbers(hindcast)
    length, trawl, line = MIDDLES[:, None], *F.T[:, :, None, None, None, None]
    selected, kept, weight = 1 / (1 + 19 ** ((32 - length) / 8)), 1 / (1 + np.exp((38 - length) / 2)), 1e-5 * length**3
    z = 0.3 + trawl * selected * (kept + 0.3 * (1 - kept)) + line / (1 + 19 ** ((3 - np.arange(7)) / 2))
    met = fish * selected * (1 - np.exp(-z)) / z
    rows = [2, 2, 5]

    def total(cells):
        return cells.sum((1, 2, 3, 4))[rows]

    def shares(cells, axes):
        return cells.sum(axes) / cells.sum(axes).sum(-1, keepdims=True)

    np.testing.assert_allclose(expected["index"], np.exp(-1) * total(fish * selected * weight * np.exp(-0.4 * z)))
    np.testing.assert_allclose(expected["effort"], np.exp(2) * F[rows, 0])
    np.testing.assert_allclose(expected["discards"], total(0.3 * trawl * met * (1 - kept) * weight), atol=1e-12)
    np.testing.assert_allclose(expected["numbers"], total(trawl * met * (1 - kept)))
    for part, share in (("retained", kept), ("discarded", 1 - kept), ("all", 1)):
        np.testing.assert_allclose(expected[part], shares(met * share, (1, 2, 4))[[2, 2, 4]])
    np.testing.assert_allclose(expected["males"], shares(met[:, 1], (1, 3))[rows])
    for row, (year, low, high) in enumerate(zip(rows, *groups.values(), strict=True)):
        inside = (low <= EDGES) & (high >= EDGES)
        np.testing.assert_allclose(expected["ages"][row], shares((met * kept)[year, 0][:, inside], (0, 1)), atol=1e-15)
    mature = weight / (1 + np.exp(0.3 * (35 - length))) * (np.arange(7) > 0)
    np.testing.assert_allclose(hindcast.history.quantities()[0], (fish[:, 0] * mature).sum((1, 2, 3)))


@pytest.mark.parametrize("dynamics", ["age", "age_size", "size"])
def test_a_projection_from_an_unfished_year_equals_a_model_that_starts_then(dynamics):
    model = STOCK.with_settings({**NO_AGE, "dynamics": dynamics})
    deviations, f = np.append(DEVIATIONS[:5], DEVIATIONS), np.concatenate([[[0.4, 0.1]] * 5, F])
    initial = {"unfished_year": 1996, "fleets.trawl.initial_f": 0.4, "fleets.line.initial_f": 0.1}
    longer = run(model.with_settings({"years": [1996, 2008]}), f, deviations)
    np.testing.assert_allclose(numbers(run(model.with_settings(initial), F, deviations)), numbers(longer)[5:])


@pytest.mark.parametrize("changes", [{}, {"seasons": [3, 9]}, {"plus_group": False}, {"transition": False}])
def test_the_equilibrium_is_where_constant_fishing_leads(changes):
    model = STOCK.with_settings({"years": [1901, 2008], "recruitment": {"kind": "constant", "log_r0": 0}, **changes})
    history = run(model, np.tile([0.5, 0.2], (108, 1))).history
    steady = PerRecruit(history.every_year, history.f[-1:])
    np.testing.assert_allclose(np.stack(steady.numbers, axis=1), history.numbers[-1:], atol=1e-12)
    np.testing.assert_allclose(steady.yearly_catch("retained"), history.catch_weight[-1:, 1], rtol=1e-9)


@pytest.mark.parametrize("mean", ["nearest", "all"])
def test_catches_are_taken_exactly_and_a_missing_one_is_penalised_about_the_mean(mean):
    catch = run(STOCK).history.catch[:, 0]
    values = {
        "data.trawl.value": np.where(np.array(YEARS) == 2003, np.nan, catch[:, 0]),
        "data.line.value": catch[:, 1],
    }
    objective = Objective(STOCK.with_settings({**values, "fishing": {"kind": "exact", "missing_catch_mean": mean}}))
    outputs = objective.outputs(np.log(F[2:3, 0]))
    np.testing.assert_allclose(outputs.f[:, 0], F, atol=1e-8)
    usual = np.log(F[[1, 3] if mean == "nearest" else [0, 1, 3, 4, 6, 7], 0]).mean()
    assert outputs.terms["missing_catch"] == pytest.approx(0.5 * (np.log(0.9) - usual) ** 2, rel=1e-6)


def test_the_double_form_of_selectivity():
    peak, fall, rising, falling, start, end = psi = (30, 44, 90, 150, 0.05, 0.3)
    keys = "peak", "plateau_end", "ascending", "descending", "start", "end"
    curve = Selectivity.kinds["two_normals"].model_construct(**dict(zip(keys, psi, strict=True))).curve(MIDDLES)
    up, down = np.exp(-((MIDDLES - peak) ** 2) / rising), np.exp(-((MIDDLES - fall) ** 2) / falling)
    ascending, descending = (
        start + (1 - start) * (up - up[0]) / (1 - up[0]),
        1 + (end - 1) * (down - 1) / (down[-1] - 1),
    )
    first, second = (1 / (1 + np.exp(-20 * (MIDDLES - x) / (1 + abs(MIDDLES - x)))) for x in (peak, fall))
    np.testing.assert_allclose(curve, ascending * (1 - first) + first * (1 - second + descending * second))


def test_spline_maturity_passes_through_its_knots_and_is_level_beyond_them():
    logits = {"1": np.array([-3.0]), "2": np.array([0.5]), "3": np.array([2.0])}
    spline = Maturity.kinds["spline"].model_construct(by="age", knots=(1, 3, 6), values=logits)
    mature = spline.schedule(Grid(np.arange(9.0), np.zeros(0))).by_age
    np.testing.assert_allclose(mature[[0, 1, 3, 6, 8]], stats.logistic.cdf([-3, -3, 0.5, 2, 2]))


REFUSED = [
    ({"lengths": [8, 16, 12, 70]}, "lengths: the bins must be in rising order"),
    (
        {"lengths": [8, 40, 72], "transition.recruit_range": [8, 40]},
        "lengths: too coarse: recruits grow 8.48 in a year",
    ),
    ({"lengths": {"first": 8, "last": 72, "step": 0.1}}, "lengths: more than 500 size classes"),
    ({"growth.young_age": 2}, "growth.young_length: the curve gives recruits, at age 0, a mean length of -"),
    ({"seasons": [1] * 12}, "lengths: too coarse: recruits grow 0.808 in a season"),
    ({"growth.old_length": {"value": 12, "male": 12}}, "growth.old_length: recruits, of length"),
    ({"seasons": [6, 6], "transition.seasons": [3]}, "transition.seasons: the model has 2 seasons"),
    ({"seasons": [6, 6], "transition.seasons": [2, 1]}, "transition.seasons: must be in rising order"),
    ({"dynamics": "size", **NO_AGE, "mortality": {"kind": "lorenzen", "rate": 0.2, "age": 5}}, "mortality: depends on"),
    ({"transition.recruit_range": [11, 13]}, "transition.recruit_range: holds the middle of no size class"),
    ({"transition.sd": 2}, "transition.sd: give `cv` or `sd`, not both"),
    ({"platoons": False}, "growth.old_cv: has no effect"),
    ({"dynamics": "age", "growth.old_cv": False}, "growth.old_cv: missing"),
    ({"dynamics": "age", "transition": {"kind": "gamma"}}, "transition: needs `dynamics"),
    ({"growth.memory": True}, "growth.memory: is for"),
    ({"growth.steps_per_year": 2}, "growth.steps_per_year: is for"),
    ({"growth.k_factors": {"2": 0.5}}, "growth.k_factors: makes growth depend on age"),
    ({"births": {"spring": {"time": 0.3}}}, "births: is not supported"),
    ({"seasons": [3, 9], "spawning_time": 0.5}, "spawning_time: must be in the first season"),
    ({"dynamics": "size"}, "fleets.line.age_selectivity: depends on age"),
    ({"dynamics": "size", **NO_AGE, "maturity.by": "age"}, "maturity: depends on age"),
    ({"dynamics": "size", **NO_AGE, "fleets.trawl.retention.by": "age"}, "fleets.trawl.retention: depends on age"),
    ({"dynamics": "size", **NO_AGE, "data.ages": AGES}, "data.ages: needs ages"),
    ({"unfished_year": 2001}, "unfished_year: must be before the first year"),
    ({"unfished_year": 1990, "recruitment.initial": "equilibrium"}, "recruitment.initial: does not go with"),
]


@pytest.mark.parametrize("changes, message", REFUSED, ids=[message for _, message in REFUSED])
def test_what_cannot_be_followed_is_refused_by_name(changes, message):
    with pytest.raises(simest.InputError) as raised:
        STOCK.with_settings(changes)
    assert message in str(raised.value)


def over_a_year(model):
    """The mean and the sd of the length that a female of the middle platoon reaches from 24.25."""
    curves, shares = run(model).curves, 1.0 * (model.grid.lengths == 24.25)
    for matrix in filter(None, map(curves.transition, curves.layout.seasons)):
        shares = shares @ matrix.first()[1]
    mean = shares @ model.grid.lengths
    return mean, np.sqrt(shares @ (model.grid.lengths - mean) ** 2)


@pytest.mark.parametrize("spread", [{"cv": 0.4}, {"sd": 3.7}], ids=["cv", "sd"])
def test_seasons_leave_a_years_growth_about_as_it_was(spread):
    """Fish that grow much early on grow less later, which narrows the spread by a tenth."""
    model = STOCK.with_settings({"lengths.step": 0.5, "transition": {"kind": "gamma", **spread}})
    (mean, sd), (seasonal_mean, seasonal_sd) = (
        over_a_year(model),
        over_a_year(model.with_settings({"seasons": [3] * 4})),
    )
    assert mean == pytest.approx(24.25 + (60 - 24.25) * (1 - np.exp(-0.3)), abs=0.01)
    assert sd == pytest.approx(3.7, rel=0.01)
    assert seasonal_mean == pytest.approx(mean, abs=0.05)
    assert seasonal_sd == pytest.approx(0.9 * sd, rel=0.03)


def test_a_moult_at_the_end_of_the_year_makes_twelve_seasons_as_one():
    monthly = run(STOCK.with_settings({"seasons": [1] * 12, "transition.seasons": [12]}), F, DEVIATIONS)
    np.testing.assert_allclose(numbers(monthly), numbers(run(STOCK, F, DEVIATIONS)), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("seasons", [[1], [2], [1, 3]])
def test_a_stock_that_moults_in_some_seasons_stays_at_its_equilibrium(seasons):
    changes = {"seasons": [2, 4, 6], "transition.seasons": seasons, "lengths.step": 1}
    hindcast = run(STOCK.with_settings(changes), 0 * F)
    assert sum(hindcast.curves.layout.growing_times.values()) == pytest.approx(1)
    np.testing.assert_allclose(numbers(hindcast)[-1], numbers(hindcast)[0], rtol=1e-9, atol=1e-12)
    sizes = hindcast.history.numbers[0, :, 0].sum(-1).reshape(3, -1, len(hindcast.model.lengths))[:, 0]
    changed = ~np.isclose(sizes[1:] / sizes[1:].sum(1, keepdims=True), sizes[:-1] / sizes[:-1].sum(1, keepdims=True))
    assert changed.any(1).tolist() == [1 in seasons, 2 in seasons]


def test_a_size_model_needs_ages_to_become_another():
    with pytest.raises(simest.InputError, match="ages: missing"):
        STOCK.with_settings({**NO_AGE, "dynamics": "size"}).with_settings({"dynamics": "age"})


@pytest.mark.parametrize(
    "changes, warning",
    [
        ({"lengths": {"first": 8, "last": 90, "step": 1}}, None),
        ({"lengths": {"first": 8, "last": 88, "step": 10}}, "The size classes are coarse for this growth"),
        ({"lengths": {"first": 8, "last": 46, "step": 1}}, "Fish outgrow the last size class, which starts at 46"),
    ],
)
def test_doubtful_classes_get_a_warning(changes, warning):
    notes = STOCK.with_settings(changes).all_notes
    assert [note[: len(warning)] for note in notes] == [warning] if warning else not notes


def test_classes_that_only_the_seasons_make_coarse_get_a_warning_that_says_so():
    yearly = STOCK.with_settings({"lengths.last": 90})
    assert not yearly.all_notes
    assert "A season's growth is small beside a class" in yearly.with_settings({"seasons": [3] * 4}).all_notes[-1]
