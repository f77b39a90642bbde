"""How an operating model's recruitment departs from its curve."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from simest import ar1
from simest.biology.recruitment_likelihood import draw_innovation
from simest.parameters.estimable import Span
from simest.parameters.settings import Part, SettingError
from simest.streams import Streams
from simest.studies.scenario.variation import resampled


@dataclass(frozen=True)
class PastRecruitment:
    """The operating model's fitted recruitment deviations, and its settings for drawing new ones.

    Attributes
    ----------
    years : numpy.ndarray
        The historical years that have an estimated deviation.
    log_multipliers : numpy.ndarray
        The log of recruitment over the stock-recruit curve's prediction, in each of those years.
    sigma : numpy.ndarray
        The model's standard deviation of log recruitment, in each of the years that are to be drawn.
    curve_is_mean : bool
        Whether the curve gives mean recruitment, so that lognormal deviations need the bias correction −σ²/2.
    autocorrelation : float
        The model's lag-1 autocorrelation of the deviations.
    """

    years: np.ndarray  # those with an estimated deviation
    log_multipliers: np.ndarray  # recruitment over the curve's, in those years
    sigma: np.ndarray  # (year,) in each year to be drawn
    curve_is_mean: bool
    autocorrelation: float = 0.0


class RecruitmentError(Part, family=True):
    """Process error in simulated recruitment, around the stock-recruit curve. Without a `kind`, it is `lognormal`.

    Examples
    --------
    Lognormal recruitment that also fails, to a tenth of its size, in one year out of five:

    >>> class Failures(simest.RecruitmentError, kind="failures"):
    ...     def log_multipliers(self, years, past, streams):
    ...         usual = past.sigma * streams.normal("recruitment", years) - past.sigma**2 / 2
    ...         fails = [streams.generator("failure", year).random() < 0.2 for year in years]
    ...         return usual + np.where(fails, np.log(0.1), 0.0)
    """

    centred: bool = Field(False, description="shift each replicate's log deviations to their expected mean")

    def log_multipliers(self, years: np.ndarray, past: PastRecruitment, streams: Streams) -> np.ndarray:
        """Draw the recruitment deviations of one replicate.

        Parameters
        ----------
        years : numpy.ndarray
            The years to draw.
        past : PastRecruitment
            The operating model's fitted deviations, and its σ and autocorrelation.
        streams : Streams
            The replicate's random numbers.

        Returns
        -------
        numpy.ndarray
            The log of recruitment over the curve's prediction, in each year. simest adds no bias correction to it.
        """
        raise NotImplementedError

    def check_years(self, deviation_years: np.ndarray) -> None:
        """Raise a `SettingError` if this error model needs estimated deviations that the model does not have."""


class LognormalError(RecruitmentError, kind="lognormal"):
    """Normal log deviations. They get the full bias correction, never the ramp, so that their mean is the curve.

    σ is their overall spread, whatever the autocorrelation. They follow on from a deviation in the year before.
    """

    sigma: NonNegativeFloat | None = Field(None, description="the sd of the log deviations; by default, the model's")
    autocorrelation: float | None = Field(
        None, gt=-1, lt=1, description="of one year's deviation with the next; by default, the model's"
    )

    def log_multipliers(self, years: np.ndarray, past: PastRecruitment, streams: Streams) -> np.ndarray:
        sigma = past.sigma if self.sigma is None else np.full(len(years), self.sigma)
        correction = 0.5 * sigma**2 if past.curve_is_mean else np.zeros(len(years))
        last = None
        if len(past.years) and past.years[-1] == years[0] - 1 and sigma[0] > 0:
            last = (past.log_multipliers[-1] + correction[0]) / sigma[0]
        rho = past.autocorrelation if self.autocorrelation is None else self.autocorrelation
        standard = np.zeros(len(years))
        for row, generator in enumerate(streams.by_year("recruitment", years)):
            standard[row] = last = ar1.next_value(last, draw_innovation(generator), rho)
        if self.centred:
            standard = standard - standard.mean()
        return sigma * standard - correction


class ResampledError(RecruitmentError, kind="resampled"):
    """The fitted departures from the curve, drawn with replacement in runs of consecutive years."""

    years: Span | None = Field(None, description="draw from these years; by default, all that have a deviation")
    run: PositiveInt = Field(1, description="the length of each run, which keeps autocorrelation")

    def check_years(self, deviation_years: np.ndarray) -> None:
        if self._in_pool(deviation_years).sum() < self.run:
            raise SettingError("the model has too few estimated deviations to draw from", "years" if self.years else "")

    def log_multipliers(self, years: np.ndarray, past: PastRecruitment, streams: Streams) -> np.ndarray:
        pool = past.log_multipliers[self._in_pool(past.years)]
        drawn = resampled(pool, self.run, years, streams, "recruitment")
        return drawn + (pool.mean() - drawn.mean()) if self.centred else drawn

    def _in_pool(self, years: np.ndarray) -> np.ndarray:
        first, last = self.years or (-np.inf, np.inf)
        return (first <= years) & (years <= last)
