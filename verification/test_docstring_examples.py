"""The examples in the public docstrings run, with few replicates, and print what they say."""

import doctest
import re

import numpy as np
import pytest
from docstrings import docstring_of
from matplotlib import pyplot

import simest
from simest.parameters.settings import Part

PUBLIC = {name: getattr(simest, name) for name in simest.__all__}
EXAMPLES = {name: text for name, each in PUBLIC.items() if (text := docstring_of(each).sections.get("Examples"))}
BRIEFER = {
    r"n=100, peels=3": "n=2, peels=1, jitters=1, jobs=1",
    r"n=100": "n=2, jobs=1",
    r'(mcmc\("groundfish")': r"\1, draws=10, warmup=10, chains=1, jobs=1",
}


@pytest.fixture(autouse=True)
def reader(tmp_path, monkeypatch):
    """An empty folder, and no screen. The kinds that an example defines are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    for family in Part.__subclasses__():
        monkeypatch.setattr(family, "kinds", dict(family.kinds))
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def run_example(name):
    """Run the Examples section of a public name, and return the names that it defines."""
    text = EXAMPLES[name]
    for full, brief in BRIEFER.items():
        text = re.sub(full, brief, text)
    names = {"simest": simest, "np": np, "__name__": __name__}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
    return example.globs


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name):
    if name == "mcmc":
        pytest.importorskip("nutpie")
    run_example(name)


def test_the_example_stages_work_in_a_closed_loop():
    stages = "Rule Assessment ModelAssessment Implementation Interim Sampling Change RecruitmentError Metric"
    for name in stages.split():
        run_example(name)
    operating_model = {
        "model": "groundfish",
        "changes": {"mortality.rate": {"kind": "cycle"}},
        "recruitment_error": {"kind": "failures"},
        "sampling": {"trawl_index": {"kind": "new_vessel"}},
    }
    procedure = {
        "rule": {"kind": "f_with_floor", "allowance": 500},
        "interim": {"kind": "alarm"},
        "implementation": {"kind": "sticky"},
    }
    procedures = {kind: {**procedure, "assessment": {"kind": kind, "every": 3}} for kind in ("optimistic", "adjusted")}
    scenario = {
        "kind": "closed_loop",
        "years": 6,
        "operating_models": {"base": operating_model},
        "procedures": procedures,
        "metrics": {"lowest": {"kind": "lowest_depletion"}},
    }
    loop = simest.run(scenario, n=2, jobs=1, strict=True)
    lowest = loop.results.query("quantity == 'depletion'").groupby(["procedure", "replicate"])["truth"].min()
    reported = loop.summary.query("metric == 'lowest'").set_index("procedure")["value"]
    assert reported.to_dict() == pytest.approx(lowest.groupby("procedure").mean().to_dict())
