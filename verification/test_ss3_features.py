"""Features of SS3 models, through `convert`, `simulate`, a self-test and a closed loop."""

import shutil

import pytest
import test_ss3_3_24
import test_ss3_ecology
from small_ss3 import objective, write, written_by
from test_ss3_odd_entries import ODD
from test_ss3_releases import HABITS
from test_ss3_tags import VARIATIONS as WITH_TAGS

import simest

CASES = {name: edits for name, (edits, _) in ODD.items()}
CASES |= {name: edits | written_by(release) for name, (release, edits, _) in HABITS.items()}
CASES |= {f"tags {name}": WITH_TAGS[name] for name in ("with a latency and a last period", "with seasons and movement")}
CASES |= test_ss3_ecology.VARIATIONS
OLD_CASES = {f"3.24, {name}": edits for name, (edits, _) in test_ss3_3_24.TWINS.items()}
QUICK = ("settlement at age 1", "discards of a survey", "3.24, initial F")


@pytest.fixture(scope="module", params=[*CASES, *OLD_CASES])
def folder(request, full, tmp_path_factory):
    if not (full or request.param in QUICK):
        pytest.skip("needs --full")
    if request.param in OLD_CASES:
        return test_ss3_3_24.write(tmp_path_factory.mktemp("ss3"), OLD_CASES[request.param])
    return write(tmp_path_factory.mktemp("ss3"), CASES[request.param])


def test_convert_keeps_the_objective(folder, tmp_path):
    converted = simest.read_model(simest.convert(folder, tmp_path))
    assert objective(converted) == pytest.approx(objective(simest.read_model(folder)), abs=1e-9)


def test_simulated_data_are_read_back(folder, tmp_path):
    simest.simulate(folder, tmp_path / "sets", n=1)
    copy = shutil.copytree(folder, tmp_path / "copy")
    shutil.copyfile(tmp_path / "sets" / "data_boot_001.ss", copy / "data.ss")
    real, simulated = map(simest.read_model, (folder, copy))
    assert list(simulated.data) == list(real.data)
    assert (simulated.data["Acoustic_index"].value != real.data["Acoustic_index"].value).all()


def test_self_test_and_closed_loop_run(folder):
    assert simest.selftest(folder, n=2, jobs=1, hessian=False, report=False).info["failed_replicates"] == 0
    procedure = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "ramp", "f": "spr45"}}
    scenario = {"kind": "closed_loop", "years": 4, "operating_models": {"m": {"model": str(folder)}}}
    result = simest.run({**scenario, "procedures": {"p": procedure}}, n=1, jobs=1, report=False)
    assert (result.info["fits"], result.info["failed_replicates"]) == (2, 0)
