"""Functions that numpy lacks, for the formulas of your own parts. simest can take their gradients."""

from simest import autodiff
from simest.autodiff import Array

__all__ = ["log_gamma", "logistic", "normal_cdf"]


def logistic(x: Array) -> Array:
    """The logistic function, 1 / (1 + exp(−x)), without overflow.

    Parameters
    ----------
    x : array
        Any numbers.

    Returns
    -------
    array
        Between 0 and 1.
    """
    return autodiff.logistic(x)


def log_gamma(x: Array) -> Array:
    """The log of the gamma function, ln Γ(x).

    Parameters
    ----------
    x : array
        Numbers above 0.

    Returns
    -------
    array
        At a whole number n, the log of (n − 1)!.
    """
    return autodiff.log_gamma(x)


def normal_cdf(x: Array) -> Array:
    """The standard normal distribution function, Φ(x).

    Parameters
    ----------
    x : array
        Any numbers.

    Returns
    -------
    array
        The probability of a value below each.
    """
    return autodiff.normal_cdf(x)
