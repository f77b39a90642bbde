"""Print each dependency that the tests use at its lower bound, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [each for name in ("dask", "mcmc", "test") for each in project["optional-dependencies"][name]]
for requirement in (*project["dependencies"], *extras):
    if ">=" in requirement:  # not simest's own extras, or a cap for one platform
        name, lowest = re.match(r"([\w-]+)(?:\[\w+])?>=([\d.]+)", requirement).groups()
        print(f"{name}=={lowest}")
