"""Runs SS3 3.30.25 itself. The environment variable SS3 is the path of the program."""

import math
import os
import re
import subprocess

import pytest

PROGRAM = os.environ.get("SS3")
needs_ss3 = pytest.mark.skipif(not PROGRAM, reason="the environment variable SS3 does not name the program")


def objective_in_ss3(folder):
    """At the starting values. It is NaN where the program stops, or has no finite answer."""
    try:
        command = [PROGRAM, "-maxfn", "0", "-phase", "99", "-nohess"]
        subprocess.run(command, cwd=folder, capture_output=True, timeout=60, check=True)
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return math.nan
    par = folder / "ss3.par"
    found = par.exists() and re.search(r"Objective function value = (-?\d\S*)", par.read_text())
    return float(found[1]) if found else math.nan
