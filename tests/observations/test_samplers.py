"""Each sampler draws the noise that its likelihood assumes. Limits are four standard errors, and seeds are fixed."""

import numpy as np
import pytest
from experiments import (
    AGES,
    BODY,
    CATCH,
    CONCENTRATION,
    DISCARDS,
    INDEX,
    LENGTHS,
    SIZES,
    Experiment,
    assert_mean_is_zero,
    assert_standard_normal,
)
from scipy import stats

from simest.observations.source import Predicted, Source
from simest.streams import Streams


@pytest.mark.parametrize(
    "settings, sd",
    [
        (CATCH, np.sqrt(np.log(1.09))),
        ({**CATCH, "weight": 4}, np.sqrt(np.log(1.09)) / 2),
        (INDEX, 0.4),
        ({**INDEX, "extra_sd": 0.3}, 0.7),
        ({**INDEX, "extra_sd": 0.3, "weight": 0.25}, 1.4),
        ({**INDEX, "weight": 0}, 0.4),
        ({**INDEX, "sd_factor": 0.5, "extra_sd": 0.1}, 0.3),
        ({**CATCH, "cv_weight": 3, "early_sd": 1}, np.sqrt(np.log(1.01))),
        (DISCARDS, 0.3),
    ],
)
def test_lognormal_noise_is_median_unbiased_with_the_assumed_sd(settings, sd):
    run = Experiment(settings)
    assert_standard_normal(np.log(run.draws / run.expected.value) / sd)


def test_the_other_errors_have_their_own_distributions():
    run = Experiment({**INDEX, "error": "mean_lognormal"})
    assert_standard_normal(np.log(run.draws / run.expected.value) / 0.4 + 0.2)
    run = Experiment(BODY)
    assert_standard_normal((run.draws - run.expected.value) / 0.05)
    run = Experiment({**BODY, "degrees_of_freedom": 3})
    noise = ((run.draws - run.expected.value) / 0.05).ravel()
    assert stats.kstest(noise, stats.t(3).cdf).pvalue > 1e-3 > stats.kstest(noise, stats.norm.cdf).pvalue


@pytest.mark.parametrize("concentration_is, total", [("per_fish", 50 * np.exp(-0.5)), ("total", np.exp(-0.5))])
def test_dirichlet_multinomial_samples_have_its_variance(concentration_is, total):
    run = Experiment({**AGES, **CONCENTRATION, "concentration_is": concentration_is})
    counts = 50 * run.expected.value
    pearson = ((run.draws - counts) ** 2 / counts).sum(-1) * (1 + total) / (50 + total)
    assert abs(pearson.mean() - 3) < 4 * pearson.std() / np.sqrt(pearson.size)


@pytest.mark.parametrize("concentration", [0.3, 40, 5e3, 1e5, 1e15])
def test_the_dirichlet_multinomial_keeps_its_precision_at_any_concentration(concentration):
    counts, shares = np.array([5, 0, 15, 30]), np.array([0.1, 0.2, 0.3, 0.4])

    def log_rising(a, n):
        return np.log(a + np.arange(n)).sum()

    by_bin = sum(log_rising(concentration * p, n) - log_rising(1, n) for p, n in zip(shares, counts, strict=True))
    exact = log_rising(concentration, 50) - log_rising(1, 50) - by_bin
    source = Source.read({**AGES, **CONCENTRATION, "year": [2001], "value": [counts]})
    expected = Predicted(shares[None], np.array([[concentration]]))
    assert source.nll(expected, source.prepare(source.value)) == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize("base", [AGES, LENGTHS], ids=["ages", "lengths"])
@pytest.mark.parametrize(
    "changes, size",
    [
        ({}, 50),
        ({"sample_size_factor": 0.4}, 20),
        ({"weight": 3}, 150),
        ({"min_sample_size": 80}, 80),
        ({"simulated_size": 7}, 7),
    ],
)
def test_compositions_are_multinomial_with_the_assumed_size(base, changes, size):
    run = Experiment({**base, **changes})
    assert (run.draws.sum(-1) == size).all()
    counts = size * run.expected.value
    pearson = ((run.draws - counts) ** 2 / counts).sum(-1)  # chi-squared, with 3 degrees of freedom
    assert abs(pearson.mean() - 3) < 4 * pearson.std() / np.sqrt(pearson.size)


@pytest.mark.parametrize("changes, fish", [({}, 8), ({"sample_size_factor": 0.5}, 4), ({"weight": 4}, 32)])
def test_mean_size_has_the_standard_error_of_its_sample(changes, fish):
    run, single = Experiment({**SIZES, **changes}), Experiment({**SIZES, "sample_size": 1}, 0)
    assert_standard_normal((run.draws - run.expected.value) / (single.expected.sd / np.sqrt(fish)))


@pytest.mark.parametrize("weight", [1, 2])
def test_logistic_samples_have_normal_log_ratios_whose_sd_the_likelihood_finds(weight):
    run = Experiment({**AGES, "logistic": {"analytic": False, "sd": 0.4}, "weight": weight})
    errors = np.log(run.draws / run.expected.value)
    assert_standard_normal((errors[..., ::2] - errors[..., 1::2]) / (0.4 * np.sqrt(2)))

    source = Source.read({**AGES, "logistic": {}})
    found = [source.solve_analytic_parameters(run.expected, source.prepare(draw))[0].sd ** 2 for draw in run.draws]
    assert abs(np.mean(found) - 0.16) < 4 * np.std(found) / np.sqrt(len(found))


def test_the_steps_of_a_walking_catchability_are_its_errors():
    run = Experiment({**INDEX, "log_q": -3, "analytic_q": "random_walk"})
    assert_standard_normal(np.diff(np.log(run.draws / run.expected.value)) / 0.4)


def test_simulated_ages_carry_the_ageing_error():
    true_shares = Experiment(AGES, 0).expected.value
    run = Experiment({**AGES, "ageing_error": {"sd": 0.9}})
    read_as = np.diff(stats.norm.cdf([-np.inf, 2, 3, 4, np.inf], np.arange(1.5, 5)[:, None], 0.9))
    counts, fish = run.draws.sum(0), 50 * len(run.draws)
    assert stats.chisquare(counts.ravel(), fish * (true_shares @ read_as).ravel(), ddof=9).pvalue > 1e-3
    assert stats.chisquare(counts.ravel(), fish * true_shares.ravel(), ddof=9).pvalue < 1e-12


@pytest.mark.parametrize(
    "settings",
    [
        CATCH,
        {**INDEX, "extra_sd": {"value": 0.2, "phase": 1}},
        {**INDEX, "weight": 3},
        {**AGES, "ageing_error": {"sd": 0.7}, "sample_size_factor": 0.5},
        {**LENGTHS, "weight": 2, "combine_sexes_through": 1},
        {**SIZES, "ageing_error": {"sd": 0.7}},
        {**INDEX, "error": "mean_lognormal", "power": {"value": 0.2, "phase": 1}},
        {**INDEX, "units": "recruitment", "degrees_of_freedom": 4},
        {**DISCARDS, "units": "fraction"},
        {**BODY, "partition": "discarded", "degrees_of_freedom": 10},
        {**AGES, **CONCENTRATION},
        {**AGES, "logistic": {}, "weight": 2},
        {**LENGTHS, "logistic": {"analytic": False, "sd": {"value": 0.4, "phase": 1}}},
        {**INDEX, "log_q": -3, "analytic_q": "unweighted", "sd": np.linspace(0.1, 0.6, 10)},
        {**INDEX, "log_q": -3, "analytic_q": "random_walk"},
        {**INDEX, "sd_factor": {"value": 0.7, "phase": 1}, "cv_weight": 2},
        {**AGES, "from_length": 30, "to_length": 37.5},
        {**AGES, "kind": "size_composition", "by": "weight", "units": "weight", "bins": [0, 0.1, 0.4, 0.9]},
    ],
    ids=lambda settings: settings["kind"],
)
def test_the_score_has_mean_zero_at_the_truth(settings):
    assert_mean_is_zero(Experiment(settings).scores())


@pytest.mark.parametrize(
    "settings, excess",
    [
        ({**INDEX, "weight": 3, "extra_sd": {"value": 0.2, "phase": 1}}, 2),
        ({**SIZES, "weight": 2}, 1),
        ({**SIZES, "weight": 2, "log_sd_term": False, "sample_size": 1e8}, -1),
    ],
)
def test_a_weighted_or_omitted_log_sd_biases_the_spread_by_a_known_amount(settings, excess):
    """A density has ln σ once. The objective has it `weight` times, or not at all, and the excess is the mean score."""
    run = Experiment(settings)

    def log_sd(x):
        return np.log(run.objective.outputs(x).expected(run.name).sd).sum()

    slope = np.array([log_sd(run.truth + step) - log_sd(run.truth - step) for step in 1e-5 * np.eye(len(run.truth))])
    assert_mean_is_zero(run.scores() - excess * slope / 2e-5)


def test_a_missing_catch_stays_missing_and_a_closed_fishery_gives_no_sample():
    catch = Experiment({**CATCH, "value": [20, np.nan, 0, *[20] * 7]}, 3).draws
    assert np.isnan(catch[:, 1]).all() and (catch[:, 2] == 0).all() and (catch[:, 3:] > 0).all()
    assert not Source.read(AGES).sample(Predicted(np.zeros((10, 4))), Streams(1, 1), "ages").any()


@pytest.mark.parametrize(
    "options, observed, fitted",
    [
        ({}, [2, 8, 20, 15, 5, 3, 1, 25, 20, 1], [5, 10, 15, 10, 5, 5, 10, 20, 15, 5]),
        ({"tail_compression": 0.035}, [10, 20, 15, 5, 4, 25, 21], [15, 15, 10, 5, 15, 20, 20]),
        ({"pool_below": 0.04}, [10, 20, 15, 5, 29, 21], [15, 15, 10, 5, 35, 20]),
        ({"pool_below": 0.22}, [50, 50], [45, 55]),
        ({"combine_sexes_through": 2}, [5, 9, 20, 15, 5, 25, 20, 1], [10, 20, 15, 10, 5, 20, 15, 5]),
        ({"combine_sexes_through": 2, "tail_compression": 0.06}, [14, 20, 20, 25, 21], [30, 15, 15, 20, 20]),
    ],
)
@pytest.mark.parametrize("added", [0, 0.01])
def test_pooling_on_a_worked_case(options, observed, fitted, added):
    counts, expected = np.array([[2, 8, 20, 15, 5, 3, 1, 25, 20, 1]]), np.array([[5, 10, 15, 10, 5, 5, 10, 20, 15, 5]])
    settings = {"year": [2001], "bins": [1, 2, 3, 4, 5], "value": counts, "added_constant": added}
    source = Source.read({**LENGTHS, **settings, **options})
    p, q = ((np.array(each) / 100 + added) / (1 + added * len(each)) for each in (observed, fitted))
    objective = source.nll(Predicted(expected / 100), source.prepare(source.value))
    assert objective == pytest.approx(50 * (p * np.log(p / q)).sum(), rel=1e-12)


@pytest.mark.parametrize("threshold", [0, 0.01])
def test_a_few_fish_that_stand_for_many_keep_their_tails(groundfish, threshold):
    real = groundfish.data["trawl_lengths"]
    source = real.replace(tail_compression=threshold, sample_size=np.full(len(real.year), 4.0))
    expected = Predicted(source.shares_of(real.value + 0.01))
    draws = np.array([source.sample(expected, Streams(1, i), "lengths") for i in range(300)])
    endless = source.prepare(expected.value)["target"]
    assert np.mean([source.prepare(draw)["target"] == endless for draw in draws]) > 0.99
    np.testing.assert_allclose(draws.sum(-1), 4)
    np.testing.assert_allclose(draws.mean((0, 1)) / 4, expected.value.mean(0), atol=0.005)


def test_a_sample_as_large_as_the_real_one_is_of_whole_fish(groundfish):
    real = groundfish.data["trawl_lengths"]
    source = real.replace(tail_compression=0.01, value=np.round(real.value), sample_size=np.round(real.value).sum(1))
    draw = source.sample(Predicted(source.shares_of(real.value + 0.01)), Streams(1, 1), "lengths")
    np.testing.assert_array_equal(draw, np.round(draw))
