"""One entry of a small model is changed at a time, and SS3 3.30.25 and simest each read the files.

Wherever SS3 has a finite objective, simest has the same one, or refuses for a cause that docs/ss3.md lists. The
environment variable SS3 is the path of the program.
"""

import math
import random
import re

import pytest
from real_ss3 import needs_ss3, objective_in_ss3
from small_ss3 import BLOCK, DISCARD_MORTALITY, EARLY, INITIAL_F, TEXTS, mixed, objective, rows, write

from simest.errors import InputError
from simest.formats.loading import load_model

MODEL = mixed(
    INITIAL_F,
    DISCARD_MORTALITY,
    BLOCK,
    EARLY,
    {
        "discards": "1\n1 2 -1\n2015 7 1 0.2 0.1\n" + rows(5),
        "mean body size": "1 30\n2016 7 1 0 2 0.4 0.1\n" + rows(7),
        "variance adjustments": "4 1 0.5",
        "lambdas": "4 1 1 0.5 1",
    },
)
LEFT_ALONE = ("data file", "control file", "jitter")
LISTED_CAUSES = (
    "simest does not support",
    "is outside its bounds",
    "must be|input should be",  # a number out of its range
    r"expected \[first, last\]|in order|in rising order",
    "there is no|needs one of the model's",
    "is not among the fleets with discard data",
    "expected the closing 999",
)
BATCHES, QUICK, FULL = 10, 3, 60  # mutations in a batch


def mutate(folder, generator):
    """Returns what was changed."""
    path = folder / generator.choices(list(TEXTS), weights=[text.count("\n") for text in TEXTS.values()])[0]
    lines = [line.partition("#") for line in path.read_text().split("\n")]
    number = generator.choice(
        [i for i, line in enumerate(lines) if line[0].split() and line[2].strip() not in LEFT_ALONE]
    )
    words = lines[number][0].split()
    column = generator.choice([i for i, word in enumerate(words[:14]) if not word.isalpha()])
    value = float(words[column])
    words[column] = generator.choice(["0", "-1", "2", "7", f"{value + 0.5:g}", f"{value + 1:g}", f"{words[column]},"])
    lines[number] = (" ".join(words),)
    path.write_text("\n".join(map("".join, lines)))
    return f"{path.name}, line {number + 1}, entry {column + 1}: {words[column]}"


@needs_ss3
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("batch", range(BATCHES))
def test_same_objective_or_a_listed_refusal(batch, full, tmp_path_factory):
    generator, unlike = random.Random(batch), []
    for _ in range(FULL if full else QUICK):
        folder = write(tmp_path_factory.mktemp("mutated"), MODEL)
        change = mutate(folder, generator)
        try:
            ours = objective(load_model(folder))
        except InputError as error:
            if any(re.search(cause, error.problems[0].cause) for cause in LISTED_CAUSES):
                continue
            ours = str(error)
        theirs = objective_in_ss3(folder)
        if math.isfinite(theirs) and ours != pytest.approx(theirs, abs=1e-4, rel=1e-6):
            unlike.append(f"{change}: {ours}, and in SS3 {theirs}")
    assert not unlike
