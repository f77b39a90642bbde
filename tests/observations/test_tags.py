"""Tags against their equations written out, and through every use of a model."""

import numpy as np
import pytest
from part_examples import BASE, TAGS
from scipy import stats

import simest
from simest.diagnostics.residuals import one_step_ahead
from simest.management.sampling import Sampling, SamplingPlan
from simest.model.objective import Objective
from simest.model.other_data import fitted_to, without_last_years
from simest.model.projection import Projection
from simest.model.simulator import Simulator
from simest.streams import Streams
from simest.studies.replicates.recaptures import TagsAtLarge

ROUTE = {"source": "north", "destination": "south", "ages": [1, 3], "young": -2, "old": 0, "season": 2}
IN_AREAS = {
    "seasons": [5, 7], "areas": {"north": {}, "south": {}}, "movement": {"routes": {"southward": ROUTE}},
    "fleets.trawl.area": "south", "surveys.survey.area": "north",
}  # fmt: skip


def tagged(**changes):
    return BASE.with_settings({"data.tags": {"kind": "tags", **TAGS, **changes}})


def outputs_of(model):
    objective = Objective(model)
    return objective.outputs(objective.table.start[objective.table.estimated])


@pytest.fixture(scope="module")
def outputs():
    return outputs_of(tagged())


def test_recaptures_follow_the_catch_equation(outputs):
    f = outputs.f[1:, 0, 0]
    z = 0.3 + 0.05 + f
    alive = 300 * 0.9 * np.exp(z - np.cumsum(z))
    expected = alive * f / z * (1 - np.exp(-z)) * 0.7 * np.exp(-0.1 * np.arange(4))
    np.testing.assert_allclose(outputs.predicted["tags"].value[:4], np.outer(expected, [1, 0]), rtol=1e-12)


def test_term_is_that_of_the_pooled_seasons_after_the_latency(outputs):
    pooled = outputs_of(tagged(latency=1, pooled_from=2, min_recaptures=6, added_constant=1e-12))
    means = outputs.predicted["tags"].value[:, 0]
    log_probability = stats.nbinom.logpmf([4, 2], np.array([means[1], means[2] + means[3]]), 0.5)
    assert pooled.terms["data.tags"] == pytest.approx(-log_probability.sum(), abs=1e-7)


def test_without_a_plus_group_tags_end_with_the_last_age():
    recaptures = outputs_of(tagged().with_settings({"plus_group": False})).predicted["tags"].value[:, 0]
    assert recaptures[1] > 0 == recaptures[3]


def test_sampler_has_the_mean_and_variance_of_the_likelihood(outputs):
    source = tagged().data["tags"].rows(np.zeros(4000, dtype=int))
    expected = outputs.expected("tags")._replace(value=np.tile([6.0, 2.0], (4000, 1)), sd=np.full((4000, 1), 3.0))
    drawn = source.replace(value=source.sample(expected, Streams(1, 1), "tags"))
    for residuals in (drawn.residuals(expected)["residual"], one_step_ahead(drawn, expected, np.random.default_rng(1))):
        np.testing.assert_allclose(residuals.mean(0), 0, atol=0.06)
        np.testing.assert_allclose(residuals.std(0), 1, atol=0.05)


def test_peel_drops_the_later_recaptures(outputs):
    peeled = without_last_years(tagged(), 2)
    assert peeled.data["tags"].year.tolist() == [2002, 2003]
    assert np.isfinite(outputs_of(peeled).terms["data.tags"])


def test_later_start_drops_the_earlier_releases():
    model = tagged()
    assert set(fitted_to(model.replace(years=(2003, 2005)), model.data, 2005).data["tags"].release) == {2}


def test_closed_loop_expects_what_a_longer_model_does():
    rows = {"release": [1] * 4, "year": [2004, 2004, 2005, 2005], "in_season": [1, 2, 1, 2], "value": np.ones((4, 2))}
    release = {"year": 2004, "age": 1, "area": "north", "number": 200}
    model = BASE.with_settings(IN_AREAS | {"data.tags": {"kind": "tags", **TAGS, **rows, "releases": [release]}})
    samplings = {name: Sampling() for name in model.data} | {"tags": Sampling(years=(2007,), sample_size=900)}
    plan = SamplingPlan(model, samplings, np.arange(2006, 2009))
    planned, longer = plan.sources["tags"], fitted_to(model, plan.sources, 2008)
    assert [(each.year, each.number) for each in planned.releases] == [(2004, 200), (2007, 900)]

    f = np.linspace(0.1, 0.5, 16).reshape(8, 2, 1)
    past, whole = (
        (simulator := Simulator(each)).run(
            simulator.table.start, np.zeros(len(each.cohort_years)), f[: len(each.all_years)]
        )
        for each in (model, longer)
    )
    projection, now = Projection(model, model.parameter_table()), past.terminal_state
    at_large = TagsAtLarge("tags", planned, past.expected["tags"], projection)
    for year, its_f in zip(range(2006, 2009), f[5:], strict=True):
        expected = whole.expected["tags"].value[planned.year == year]
        assert expected[:, 0].any()
        np.testing.assert_allclose(at_large.through_year(now, 1.0, its_f).value, expected, rtol=1e-9)
        now = projection.advance(now, 1.0, its_f).after


def test_cross_test_can_choose_the_years_of_release():
    source = Sampling(years=(2001, 2004)).past_rows(tagged().data["tags"], BASE.all_years)
    assert list(zip(source.first_year.tolist(), source.year.tolist(), strict=True)) == [
        (2004, 2004), (2004, 2005), *((2001, year) for year in range(2001, 2006))
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"year": [2002, 2003, 2005, 2005, 2004, 2005]}, "year, row 3: a release needs one row for each season"),
        ({"release": [1, 1, 1, 1, 3, 3]}, "the source has 2 `releases`"),
        ({"fleets": ["trawl", "line"]}, "unknown fleet 'line'"),
        ({"reporting": {"line": 0.5}}, "reporting.line: unknown fleet"),
        ({"chronic_loss": {"2": 0.1}}, "must start with release 1"),
        ({"value": [[np.nan, 0]] * 6}, "write 0 where no tag came back"),
    ],
)
def test_complaint(changes, words):
    with pytest.raises(simest.InputError, match=words):
        tagged(**changes)


@pytest.mark.slow
def test_fit_tells_of_each_release_and_fleet(tmp_path):
    fit = simest.fit(tagged(latency=1), tmp_path, estimate=False, hessian=False)
    rows = fit.fits.query("kind == 'tags' and fleet == 'trawl' and used")
    assert rows[["release", "period", "observed"]].to_numpy().tolist() == [[1, 1, 4], [1, 2, 0], [1, 3, 2], [2, 1, 5]]
    assert "Fits to tag recaptures" in (tmp_path / "report.html").read_text("utf-8")
