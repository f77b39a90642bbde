"""Stock Synthesis's smoothing of the control rule in a forecast, which gives forecast catches a gradient."""

from collections.abc import Callable

from simest.autodiff import Array, logistic

_LEAST_SHARE = 1e-4  # of the limit F, which even a closed fishery keeps


def smoothly_joined(
    ramp: Callable[[Array, Array, Array], Array], ssb: Array, limit: Array, threshold: Array, closure: Array | None
) -> Array:
    """The share of the full F. The joins are in units of biomass, so they are sharper for a larger stock."""
    sloping = _LEAST_SHARE + (1 - _LEAST_SHARE) * ramp(ssb, limit, threshold)
    share = _joined(ssb - threshold, _joined(ssb - limit, _LEAST_SHARE * ssb / limit, sloping), 1.0)
    return share if closure is None else _joined((ssb - closure) / 5, _LEAST_SHARE, (1 - _LEAST_SHARE) * share)


def _joined(x: Array, below: Array, above: Array) -> Array:
    return below + (above - below) * logistic(100 * x)
