"""SS3 reads the data files that `simulate` writes, and has simest's objective on them."""

import shutil

import pytest
import test_ss3_data
import test_ss3_ecology
import test_ss3_tags
from real_ss3 import needs_ss3, objective_in_ss3
from small_ss3 import objective, write

import simest

DATA = (
    "discards with a CV", "discards as a fraction, in seasons", "mean body weight", "lengths by partition",
    "linear Dirichlet", "age at length", "sizes with a super-period", "index with normal error",
    "discards with a truncated normal error",
)  # fmt: skip
TAGS = ("with a latency and a last period", "with a least number of recaptures", "with seasons and movement")
ECOLOGY = (
    "change of sex, with movement", "seasonal weight", "seasonal K", "quarters, with movement",
    "predator's consumption by season", "density in the latest release",
)  # fmt: skip
CASES = {name: test_ss3_data.VARIATIONS[name] for name in DATA}
CASES |= {name: test_ss3_ecology.VARIATIONS[name] for name in ECOLOGY}
CASES |= {f"tags {name}": test_ss3_tags.VARIATIONS[name] for name in TAGS}


@needs_ss3
@pytest.mark.parametrize("name", CASES)
def test_same_objective_on_simulated_data(name, tmp_path_factory):
    folder, sets = write(tmp_path_factory.mktemp("model"), CASES[name]), tmp_path_factory.mktemp("sets")
    on_real_data = objective(simest.read_model(folder))
    simest.simulate(folder, sets, n=1, estimate=False)
    for file in ("data_boot_001.ss", "data_expval.ss"):
        shutil.copyfile(sets / file, folder / "data.ss")
        ours = objective(simest.read_model(folder))
        assert ours != pytest.approx(on_real_data, abs=1e-3)
        assert ours == pytest.approx(objective_in_ss3(folder), abs=1e-5)
