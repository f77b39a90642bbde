"""Fast self-tests, bootstraps and management strategy evaluation for fisheries stock assessments.

The names in `__all__` are the public interface. The subpackages are internal, and may change.
"""

from typing import TYPE_CHECKING, Any

__all__ = [
    "Assessment", "AssessmentError", "Change", "FitResult", "Implementation", "InputError", "Interim", "Metric",
    "Model", "ModelAssessment", "RecruitmentError", "Rule", "Sampling", "Selectivity", "StudyResult", "Value",
    "bootstrap", "check", "convert", "demo", "diagnose", "fit", "init", "mcmc", "parameter", "read_model",
    "read_results", "report", "run", "selftest", "simulate",
]  # fmt: skip

if TYPE_CHECKING:
    from simest.api import *


def __getattr__(name: str) -> Any:
    """Imports wait until a name is used, so that `simest --help` need not load numba and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'simest' has no attribute {name!r}")
    from simest import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__all__)
