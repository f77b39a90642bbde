"""The public functions, each of which is also a command, and the classes that users extend."""

from simest.api.advising import advise
from simest.api.checking import CheckResult, check
from simest.api.comparing import compare
from simest.api.converting import convert, simulate
from simest.api.demonstration import demo
from simest.api.diagnosing import diagnose, mcmc
from simest.api.fitting import fit
from simest.api.reading import read_model, read_results
from simest.api.reporting import findings, report
from simest.api.shipped import init
from simest.api.studying import bootstrap, run, selftest
from simest.biology.growth import GrowthCurve
from simest.biology.maturity import Maturity
from simest.biology.mortality import NaturalMortality
from simest.biology.recruitment import StockRecruit
from simest.errors import FailureError, InputError
from simest.fishing.retention import Retention
from simest.fishing.selectivity import Selectivity
from simest.management.advice import Advice
from simest.management.assessments import Assessment, AssessmentError, ModelAssessment
from simest.management.implementation import Implementation
from simest.management.interim import Interim
from simest.management.outside_status import OutsideStatus
from simest.management.rules import Rule
from simest.management.sampling import Sampling
from simest.model.model import Model
from simest.observations.likelihood import Likelihood
from simest.parameters.parameter import Value, parameter
from simest.parameters.priors import Prior
from simest.studies.results import (
    AdviceResult,
    ComparisonResult,
    DemoResult,
    DiagnosisResult,
    FitResult,
    McmcResult,
    Result,
    StudyResult,
)
from simest.studies.scenario.changes import Change
from simest.studies.scenario.recruitment_error import RecruitmentError
from simest.studies.summaries.metrics import Metric

__all__ = [
    "Advice", "AdviceResult", "Assessment", "AssessmentError", "Change", "CheckResult", "ComparisonResult",
    "DemoResult", "DiagnosisResult", "FailureError", "FitResult", "GrowthCurve", "Implementation", "InputError",
    "Interim", "Likelihood", "Maturity", "McmcResult", "Metric", "Model", "ModelAssessment", "NaturalMortality",
    "OutsideStatus", "Prior", "RecruitmentError", "Result", "Retention", "Rule", "Sampling", "Selectivity",
    "StockRecruit", "StudyResult", "Value", "advise", "bootstrap", "check", "compare", "convert", "demo", "diagnose",
    "findings", "fit", "init", "mcmc", "parameter", "read_model", "read_results", "report", "run", "selftest",
    "simulate",
]  # fmt: skip
