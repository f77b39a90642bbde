from pathlib import Path

import pytest
from hypothesis import settings
from mishaps import start, write_scenario

import simest

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """Other programs' models and answers. They are kept beside the project, not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference material is not in ../shared/reference")
    return folder


@pytest.fixture(scope="session")
def groundfish():
    """The shipped stock, with its fitted values as its starting values."""
    fitted = simest.fit("groundfish", hessian=False).parameters
    return simest.read_model("groundfish").with_values(dict(zip(fitted["name"], fitted["value"], strict=True)))


@pytest.fixture(scope="session")
def red_snapper():
    fitted = simest.fit("red_snapper", hessian=False).parameters
    return simest.read_model("red_snapper").with_values(dict(zip(fitted["name"], fitted["value"], strict=True)))


@pytest.fixture(scope="session")
def loop(groundfish):
    """Runs a closed loop of some procedures on one operating model, by default the fitted groundfish."""

    def run(procedures, years=6, n=1, out=None, jobs=1, replicate=None, scenario=None, **operating):
        models = {"operating_models": {"truth": {"model": groundfish, "estimate": False, **operating}}}
        settings = {"kind": "closed_loop", "years": years, "procedures": procedures, **models, **(scenario or {})}
        return simest.run(settings, out, n, jobs=jobs, replicate=replicate, report=False)

    return run


@pytest.fixture(scope="session")
def paths():
    """One quantity of a study's results, as (replicate, year)."""

    def pick(result, quantity, column="truth", procedure=None):
        rows = result.results.query("quantity == @quantity" + (" and procedure == @procedure" if procedure else ""))
        return rows.pivot(index="replicate", columns="year", values=column).to_numpy()

    return pick


@pytest.fixture(scope="session")
def scenario(tmp_path_factory):
    """The file of the closed loop in `mishaps.py`."""
    return write_scenario(tmp_path_factory.mktemp("scenario"))


@pytest.fixture(scope="session")
def unbroken(scenario):
    """Its results, from one process that nothing disturbed."""
    return simest.run(scenario, scenario.parent / "unbroken", jobs=1, report=False).folder


@pytest.fixture
def mishaps(unbroken, tmp_path, monkeypatch):
    """A replicate of `scenario` leaves `began-K-PID` in this folder, and waits for as long as `hold-K` is there."""
    (tmp_path / "mishaps").mkdir()
    monkeypatch.setenv("MISHAPS", str(tmp_path / "mishaps"))
    return tmp_path / "mishaps"


@pytest.fixture
def processes():
    """Starts Python with some arguments. Whatever is still running when the test ends is killed."""
    started = []
    yield lambda *arguments, **options: started.append(start(*arguments, **options)) or started[-1]
    for process in started:
        if process.poll() is None:
            process.kill()
        process.wait()
