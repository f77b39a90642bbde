"""Adjusting the advice in the years between assessments."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from simest.management.data import Data
from simest.parameters.settings import Part


class Interim(Part, family=True):
    """An interim adjustment, which multiplies the last advice by a factor in the years between assessments.

    Examples
    --------
    Halve the advice if the latest survey index is under half of that at the last assessment:

    >>> class Alarm(simest.Interim, kind="alarm"):
    ...     def factor(self, then, now):
    ...         _, before = then.index("trawl_index")
    ...         _, after = now.index("trawl_index")
    ...         return 0.5 if after[-1] < 0.5 * before[-1] else 1.0
    """

    def factor(self, then: Data, now: Data) -> float:
        """Compute the factor on the advice of the last assessment.

        Parameters
        ----------
        then : Data
            The observations that were available at the last assessment.
        now : Data
            The observations that are available this year.

        Returns
        -------
        float
            The factor, finite and 0 or more. It multiplies the advice of the last assessment, not that of last year.
        """
        raise NotImplementedError

    @property
    def indices(self) -> tuple[str, ...]:
        """The names of the indices that the adjustment reads."""
        return ()


class IndexInterim(Interim, kind="index"):
    """An adjustment that follows an index: (the index now / the index at the last assessment) ^ gain."""

    index: str = Field(description="the name of the data source")
    recent: PositiveInt = Field(1, description="each index is the mean of this many latest observations")
    gain: NonNegativeFloat = Field(1, description="the power: 1 follows the index in full, and 0 not at all")

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.index,)

    def factor(self, then: Data, now: Data) -> float:
        before, after = self._latest_values(then), self._latest_values(now)
        return float(after.mean() / before.mean()) ** self.gain if len(before) else 1.0

    def _latest_values(self, data: Data) -> np.ndarray:
        _, values = data.index(self.index)
        return values[-self.recent :]
