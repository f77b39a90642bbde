"""Seasons, areas, morphs and the rest, as operating and as estimation model."""

import numpy as np
import pytest
from small_ss3 import (
    DISCARD_MORTALITY,
    MORPHS,
    MOVEMENT,
    PLATOONS,
    POPE,
    SEASONS,
    deviating,
    mixed,
    spread,
    write,
)

import simest
from simest.parameters.table import find_parameters, map_deeply

IDLE_SEASON = {"seasons": "2", "months in the season": "11 1"}
CASES = {
    "a season without fishing": IDLE_SEASON,
    "seasons and movement": mixed(SEASONS, MOVEMENT),
    "morphs and platoons": mixed(MORPHS, PLATOONS),
    "Pope's method and discards": POPE | DISCARD_MORTALITY,
    "growth with memory": {"female k": deviating(1, 2016, 2022), "biology in time": spread(0.1)},
}


@pytest.fixture(scope="module", params=CASES)
def model(request, tmp_path_factory):
    """Only R₀, catchability and the deviations are estimated, which the small model's data can bear."""
    read = simest.read_model(write(tmp_path_factory.mktemp("structured"), CASES[request.param]))
    free = (name for name, each in find_parameters(read).items() if each.phase)
    held = [name for name in free if not name.endswith(("log_r0", "log_q", "deviations"))]
    return map_deeply(read, lambda name, each: each.replace(phase=0) if name in held else each)


def loop(model, procedure, years, **operating):
    truth = {"truth": {"model": model, **operating}}
    scenario = {"kind": "closed_loop", "years": years, "operating_models": truth, "procedures": {"p": procedure}}
    return simest.run(scenario, n=1, jobs=1)


def test_a_season_without_its_catch_is_named():
    notes = simest.read_model("li2021").with_settings({"seasons": [5, 7]}).all_notes
    assert notes[-1].startswith("The catch of fishery is missing in season 2 of 1, 2, 3")


def test_a_self_test_is_near_the_truth(model):
    result = simest.selftest(model, n=4, jobs=1)
    rows = result.results.query("quantity == 'ssb'")
    assert result.info["failed_fits"] == result.info["failed_replicates"] == 0
    assert (abs(rows["estimate"] - rows["truth"]) < 4 * rows["se"]).all()


def test_every_assessment_of_a_closed_loop_converges(model):
    result = loop(model, {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "ramp", "f": "spr45"}}, 5)
    assert (result.info["fits"], result.info["failed_fits"], result.info["failed_replicates"]) == (3, 0, 0)
    assert result.fits["objective"].max() < 10 * result.fits["objective"].min()


def test_constant_fmsy_settles_at_msy(model):
    """On the curve that the dynamics follow. SS3's benchmarks can move it with the biology."""
    model = model.with_settings({"benchmarks.curve_anchor": "first_year", "recruitment.spawning_offset": 0})
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}
    last = loop(model, procedure, 120, process_error=False).results.query("year == year.max()").set_index("quantity")
    np.testing.assert_allclose(last["truth"][["ssb_ratio", "f_ratio"]], 1, rtol=1e-5)
