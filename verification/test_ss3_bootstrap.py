"""The mean and the spread of each type of simulated data, beside those of SS3's own bootstrap.

Both are measured as residuals, in units of the sd that the likelihood assumes. The environment variable SS3 is the path
of the program.
"""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from real_ss3 import PROGRAM, needs_ss3

import simest
from simest.estimation.estimator import Estimator
from simest.observations.compositions import Composition
from simest.streams import Streams

MODELS = Path(__file__).resolve().parents[2] / "shared" / "reference" / "ss3"
DATA_SETS, LARGEST_Z = 20, 4
LEAST_FISH = 2  # that are expected in a bin whose residual counts

MEANT = {"mean_body_size", "size_composition, dirichlet_multinomial"}
"""The differences that are large enough to show here. docs/validation.md gives the reason for each."""

pytestmark = [needs_ss3, pytest.mark.skipif(not MODELS.is_dir(), reason="needs ../shared/reference")]


def bootstraps_of_ss3(model, folder):
    """The observations of each data set that SS3 simulates at the published parameters."""
    shutil.copytree(
        model, folder, ignore=shutil.ignore_patterns("expected", "bootstraps"), copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    shutil.copyfile(model / "expected" / "ss3.par", folder / "ss3.par")
    starter = folder / "starter.ss"
    text = re.sub(r"(?m)^\d+(?= #_N_bootstraps)", str(DATA_SETS + 2), starter.read_text())
    starter.write_text(re.sub(r"(?m)^\d+(?= #_init_values_src)", "1", text))
    subprocess.run([PROGRAM, "-maxfn", "0", "-phase", "99", "-nohess"], cwd=folder, capture_output=True, check=True)
    data_file = folder / re.search(r"(?m)^[^#\s]+", text)[0]
    for path in sorted(folder.glob("data_boot_*.ss")):
        shutil.copyfile(path, data_file)
        yield simest.read_model(folder).observed


def residuals_of(source, expected, observed):
    """A composition's are taken after its bins are pooled as the real sample's are, which SS3 does before it draws."""
    if not isinstance(source, Composition):
        residuals = source.replace(value=observed).residuals(expected)["residual"][source.use]
        return residuals[np.isfinite(residuals)]
    plain, size = source.replace(added_constant=0), source.informative_size(expected)[:, None]
    shares, fitted = plain.as_compared(observed), plain.as_compared(expected.value)
    counted = (fitted * size > LEAST_FISH) & (fitted < 1) & source.use[:, None]
    return ((shares - fitted) * np.sqrt(size))[counted] / np.sqrt(fitted * (1 - fitted))[counted]


def moments(model, outputs, data_sets):
    """By type of data, the mean residual and the mean squared one in each data set."""
    found = {}
    for number, observed in enumerate(data_sets):
        for name, source in model.data.items():
            kind = ", ".join(filter(None, [source.kind, getattr(source, "likelihood_kind", "")]))
            residuals = residuals_of(source, outputs.expected(name), observed[name])
            found.setdefault(kind, [[] for _ in data_sets])[number] += residuals.tolist()
    return {
        kind: np.array([[np.mean(each), np.mean(np.square(each))] for each in sets])
        for kind, sets in found.items()
        if all(sets)
    }


@pytest.mark.parametrize("name", ["Simple", "Simple_with_Discard", "Simple_with_DM_sizefreq"])
def test_the_data_agree_but_for_the_differences_that_are_meant(name, tmp_path):
    model = simest.read_model(MODELS / name, parameters=MODELS / name / "expected" / "ss3.par")
    estimator = Estimator(model)
    outputs = estimator.objective.outputs(estimator.start)
    drawn = [
        {key: each.sample(outputs.expected(key), Streams(1, number), key) for key, each in model.data.items()}
        for number in range(10 * DATA_SETS)
    ]
    ours = moments(model, outputs, drawn)
    theirs = moments(model, outputs, list(bootstraps_of_ss3(MODELS / name, tmp_path / name)))
    unlike = set()
    for kind in ours:
        means, squares = np.transpose([ours[kind].mean(0), theirs[kind].mean(0)])
        print(f"\n{name}, {kind}: means {means.round(2)}, sds {np.sqrt(squares).round(2)}")
        errors = ours[kind].std(0) * np.sqrt(1 / len(ours[kind]) + 1 / len(theirs[kind])) + 1e-3
        if (np.abs(ours[kind].mean(0) - theirs[kind].mean(0)) > LARGEST_Z * errors).any():
            unlike.add(kind)
    assert unlike == MEANT & ours.keys()
