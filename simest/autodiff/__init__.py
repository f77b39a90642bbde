"""Array code in, values and gradients out.

Model code is plain numpy. Given traced arrays instead of real ones, it records a tape that the kernels replay.
"""

from simest.autodiff.functions import baranov, logistic, normal_cdf, pool, tune_f
from simest.autodiff.loops import scan
from simest.autodiff.tape import Tape, kernels_are_ready
from simest.autodiff.traced import Array, TraceError

__all__ = [
    "Array",
    "Tape",
    "TraceError",
    "baranov",
    "kernels_are_ready",
    "logistic",
    "normal_cdf",
    "pool",
    "scan",
    "tune_f",
]
