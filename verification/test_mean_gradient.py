"""Over many simulated data sets, each data term's gradient at the truth averages 0, or the audit says why it cannot."""

from pathlib import Path

import numpy as np
import pytest

import simest
from simest.estimation.curvature import typical_sizes
from simest.estimation.term_gradients import term_gradients
from simest.formats.loading import shipped_models
from simest.studies.bias.at_the_truth import AtTheTruth
from simest.studies.bias.likelihoods import biased_terms
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition
from simest.studies.scenario.settings import OperatingModel

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
SS3_FOLDERS = [path.parent for kind in ("assessments", "ss3") for path in sorted(REFERENCE.glob(f"{kind}/*/expected"))]
ISCAM_FOLDERS = sorted(path.parent for path in REFERENCE.glob("iscam/*/iscam.dat"))
BATCHES, IN_A_BATCH = 30, 5
LARGEST_T = 6  # of a mean over its standard error, which chance exceeds once in 600,000 comparisons
LEAST_SD = 0.1  # over a change in a parameter as large as itself. A smaller one is of fish too rare to have been drawn


def terms_off_zero(model, estimate=False):
    """The sources whose mean gradient is not 0 for some parameter, when the truth is the model as it stands."""
    settings = OperatingModel(model=model, estimate=estimate, keep_recruitment=True)
    truth = AtTheTruth(CrossTestCell(condition(settings, model), model, seed=1, hessian=False))
    estimator, x = truth.estimator, truth.x
    moved = np.flatnonzero((estimator.lower < x) & (x < estimator.upper))
    gradients = term_gradients(estimator, x, truth.batches(BATCHES, IN_A_BATCH), moved)
    least = LEAST_SD / typical_sizes(x, estimator.lower, estimator.upper)[moved] / np.sqrt(IN_A_BATCH)

    def is_zero(by_batch):
        errors = np.hypot(by_batch.std(0, ddof=1), least) / np.sqrt(BATCHES)
        return (np.abs(by_batch.mean(0)) < LARGEST_T * errors).all()

    return {name for name in model.data if f"data.{name}" in gradients and not is_zero(gradients[f"data.{name}"])}


def explained(model):
    return {name for names in biased_terms(model).values() for name in names}


@pytest.mark.parametrize("name", shipped_models())
def test_a_shipped_model(name):
    model = simest.read_model(name)
    assert terms_off_zero(model, estimate=True) <= explained(model)


@pytest.mark.parametrize("folder", SS3_FOLDERS + ISCAM_FOLDERS, ids=lambda folder: folder.name)
def test_a_reference_model(folder, full):
    """The truth is the authors' fit where that is stored, and otherwise simest's."""
    if not full:
        pytest.skip("needs --full")
    par = folder / "expected" / "ss3.par"
    is_fitted = par.is_file() and (folder.parent.name == "ss3" or any(folder.glob("*.par")))
    model = simest.read_model(folder, parameters=par if is_fitted else None)
    assert terms_off_zero(model, estimate=not is_fitted) <= explained(model)


def test_the_test_finds_compressed_tails_of_a_few_fish_and_the_sampler_avoids_them(monkeypatch):
    few_fish = {"data.trawl_lengths.tail_compression": 0, "data.trawl_lengths.sample_size_factor": 0.02}
    model = simest.read_model("groundfish").with_settings(few_fish)
    assert not terms_off_zero(model) and not explained(model)
    monkeypatch.setattr("simest.observations.compositions._NEARLY_ONE", 0.0)
    assert terms_off_zero(model) == explained(model) == {"trawl_lengths"}
