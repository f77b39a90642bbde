"""For tests of what a new process imports, or finds in its cache."""

import os
import subprocess
import sys
from pathlib import Path

import simest


def output_of_python(code, **environment):
    """Runs beside the package under test, so that it imports that copy and no other."""
    folder, environment = Path(simest.__file__).parents[1], {**os.environ, **environment}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
