"""Fast self-tests, bootstraps and management strategy evaluation for fisheries stock assessments.

The names in `__all__` are the public interface. The subpackages are internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"
__all__ = [
    "Advice", "AdviceResult", "Assessment", "AssessmentError", "Change", "CheckResult", "ComparisonResult",
    "DemoResult", "DiagnosisResult", "FailureError", "FitResult", "GrowthCurve", "Implementation", "InputError",
    "Interim", "Likelihood", "Maturity", "McmcResult", "Metric", "Model", "ModelAssessment", "NaturalMortality",
    "OutsideStatus", "Prior", "RecruitmentError", "Result", "Retention", "Rule", "Sampling", "Selectivity",
    "StockRecruit", "StudyResult", "Value", "advise", "bootstrap", "check", "compare", "convert", "demo", "diagnose",
    "findings", "fit", "init", "math", "mcmc", "parameter", "plot", "read_model", "read_results", "report", "run",
    "selftest", "simulate",
]  # fmt: skip

if TYPE_CHECKING:
    from simest import math, plot
    from simest.api import *
else:  # hidden from type checkers, so that they still catch a misspelt name

    def __getattr__(name: str) -> Any:
        """Imports wait until a name is used, so that `simest --help` need not load numba and pandas."""
        if name not in __all__:
            raise AttributeError(f"module 'simest' has no attribute {name!r}")
        if name in ("math", "plot"):
            return import_module(f"simest.{name}")
        return getattr(import_module("simest.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
