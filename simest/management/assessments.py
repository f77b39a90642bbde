"""Assessments, which estimate the status of the stock from data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.estimation.weighting import Method
from simest.management.data import Data
from simest.management.status import Status
from simest.parameters.settings import Part, SettingError
from simest.streams import Streams

RANDOM = "the deviations that it integrates out, and whose sds it estimates, such as `recruitment`"
INHERIT = "without another `model`: whether it is given the operating model's `set` and `grid`, and so knows of them"


class AssessmentError(Exception):
    """The failure of an assessment, which `Assessment.assess` raises when it has no estimate.

    The failure is counted, and the procedure's `on_failure` decides what advice follows.
    """


@dataclass(frozen=True)
class AssessmentInput:
    """The information that an assessment is given in one year of a closed loop.

    Attributes
    ----------
    year : int
        The year in which the assessment is made.
    first_year : int
        The first year of the closed loop.
    data : Data
        The observations that are available in `year`.
    streams : Streams
        The replicate's random numbers.
    fit : callable
        In a `ModelAssessment`, `case.fit()` fits the estimation model to the data and returns its `Status`. It raises
        `AssessmentError` if the fit fails.
    truth : Status or None
        The operating model's true stock at the start of `year`. It is None unless the class sets `sees_truth`.
    """

    year: int
    first_year: int  # of the closed loop
    data: Data
    streams: Streams
    fit: Callable[[], Status]
    """Fits the estimation model to the data, in a `ModelAssessment`."""
    truth: Status | None
    """The real stock, and only for a class that declares `sees_truth`."""


class Assessment(Part, family=True):
    """The stage of a management procedure that estimates the status of the stock.

    Attributes
    ----------
    sees_truth : bool
        Set it to True in a subclass that reads `case.truth`, as a shortcut assessment does.

    Examples
    --------
    An assessment that overestimates abundance by 20%:

    >>> class Optimistic(simest.Assessment, kind="optimistic"):
    ...     sees_truth = True
    ...
    ...     def assess(self, case):
    ...         return case.truth.scaled(1.2)
    """

    sees_truth: ClassVar[bool] = False

    every: PositiveInt = Field(1, description="years from one assessment to the next")
    data_lag: PositiveInt = Field(1, description="the latest data are this many years old")
    between: Literal["hold", "project"] = Field(
        "hold", description="between assessments the quota stands, or the rule is applied to the projected stock"
    )

    def assess(self, case: AssessmentInput) -> Status | None:
        """Estimate the status of the stock.

        Parameters
        ----------
        case : AssessmentInput
            The year, the available data and the random streams.

        Returns
        -------
        Status or None
            The stock at the start of this year or an earlier one, from which simest projects it under the quotas. None
            is allowed if the rule needs no assessment.

        Raises
        ------
        AssessmentError
            If the assessment has no estimate.
        """
        raise NotImplementedError

    def check(self) -> None:
        if self.sees_truth and self.data_lag != 1:
            raise SettingError(
                "this assessment sees the present stock; use the procedure's `management_lag`", "data_lag"
            )


class NoAssessment(Assessment, kind="none"):
    """No assessment, for empirical rules that work from the data alone. `every` is then how often they give advice."""

    def assess(self, case: AssessmentInput) -> None:
        return None


class ModelAssessment(Assessment, kind="model"):
    """An assessment that fits an estimation model, by default one with the operating model's structure and settings.

    Examples
    --------
    An assessment whose estimates of abundance are lowered by 10%, as for a known retrospective bias:

    >>> class Adjusted(simest.ModelAssessment, kind="adjusted"):
    ...     def assess(self, case):
    ...         return case.fit().scaled(0.9)
    """

    model: Any = Field(None, description="another MODEL, whose data sources the operating model must have, by name")
    set: dict[str, Any] = Field({}, description="changes to the model's settings")
    inherit: bool = Field(True, description=INHERIT)
    random: tuple[str, ...] | None = Field(None, description=RANDOM)
    weighting: Method | None = Field(None, description="how each fit reweights its compositions")
    new_blocks: bool = Field(
        True, description="whether it gets a new block of selectivity when a size limit or a gear changes in a set year"
    )

    def assess(self, case: AssessmentInput) -> Status:
        """Fit the estimation model to the available data.

        Parameters
        ----------
        case : AssessmentInput
            The year, the available data, and `case.fit()`, which makes the fit.

        Returns
        -------
        Status
            The estimated stock, which simest projects to the present under the quotas.

        Raises
        ------
        AssessmentError
            If the fit fails.
        """
        return case.fit()


class Perfect(Assessment, kind="perfect"):
    """An assessment without error, which knows the stock, this year's recruitment and the reference points."""

    sees_truth = True

    def assess(self, case: AssessmentInput) -> Status | None:
        return case.truth


class Shortcut(Assessment, kind="shortcut"):
    """A shortcut assessment: the true numbers at age, all multiplied by bias × exp(error).

    The error is autocorrelated and mean-unbiased.

    It has the true reference points.
    """

    sees_truth = True

    bias: PositiveFloat = Field(1, description="the assessed numbers over the true ones, on average")
    sd: NonNegativeFloat = Field(0.2, description="the sd of the log error")
    autocorrelation: float = Field(0, gt=-1, lt=1, description="of the log error, from one year to the next")

    def assess(self, case: AssessmentInput) -> Status:
        assert case.truth
        error = case.streams.autocorrelated_in("assessment", case.first_year, case.year, self.autocorrelation)
        return case.truth.scaled(self.bias * math.exp(self.sd * error - 0.5 * self.sd**2))
