"""Array code in, values and gradients out.

Model code is plain numpy. Given traced arrays instead of real ones, it records a tape that the kernels replay.
"""

from simest.autodiff.functions import (
    gamma_tail,
    log_gamma,
    logistic,
    mean_survival,
    normal_bins,
    normal_cdf,
    pool,
    side_by_side,
    solve,
    tune_f,
)
from simest.autodiff.loops import Row, scan
from simest.autodiff.tape import Tape, Traceable, kernels_are_ready
from simest.autodiff.traced import Array, TraceError, is_traced

__all__ = [
    "Array",
    "Row",
    "Tape",
    "TraceError",
    "Traceable",
    "gamma_tail",
    "is_traced",
    "kernels_are_ready",
    "log_gamma",
    "logistic",
    "mean_survival",
    "normal_bins",
    "normal_cdf",
    "pool",
    "scan",
    "side_by_side",
    "solve",
    "tune_f",
]
