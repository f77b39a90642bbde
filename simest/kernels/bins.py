"""The share of normal distributions in each of some bins, fused. `simest.autodiff.functions.normal_bins` defines it.

Loops: distributions (middle) and bins (inner). Slots: the result, the slope of the integral at the upper edge of each
bin, the means, the sds, and the edges between the bins. The rows of the first two fill their last lanes.
"""

from numba import int64

from simest.kernels import elementary
from simest.kernels.compiler import kernel
from simest.kernels.instructions import ADJOINTS, FLAGS, INNER, MIDDLE, POLYNOMIAL, SLOTS
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import (
    LANES,
    anywhere,
    first,
    keep_loops_rolled,
    load,
    preceding,
    repeated,
    store_all,
    total,
    where,
)
from simest.kernels.rows import padded

_ROUNDS_TO_ZERO, _ROUNDS_TO_ONE = -37.7, 8.5  # in sds from the mean


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    n, slot = int64(code[INNER]), at(code, SLOTS)
    means, sds, edges = at(values, slot[2]), at(values, slot[3]), at(values, slot[4])
    for row in range(code[MIDDLE]):
        out, slopes = at(values, slot[0] + row * padded(n)), at(values, slot[1] + row * padded(n))
        mean, inverse, earlier = means[row], 1.0 / sds[row], repeated(0.0)
        for i in range(0, n, LANES):
            z = where(first(n - 1 - i), (load(edges, i) - mean) * inverse, _ROUNDS_TO_ONE)
            if not anywhere((z < _ROUNDS_TO_ONE) | (z != z)):
                below, slope = repeated(1.0), repeated(0.0)
            elif not anywhere((z > _ROUNDS_TO_ZERO) | (z != z)):
                below, slope = repeated(0.0), repeated(0.0)
            elif code[FLAGS] & POLYNOMIAL:
                below, slope = elementary.normal_cdf_polynomial(z)
            else:
                below, slope = elementary.normal_cdf(z)
            store_all(out, i, below - preceding(earlier, below))
            store_all(slopes, i, slope)
            earlier = below


@kernel
def backward(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    n, slot, adjoint = int64(code[INNER]), at(code, SLOTS), at(code, ADJOINTS)
    means, sds, edges = at(values, slot[2]), at(values, slot[3]), at(values, slot[4])
    d_means, d_sds = at(values, adjoint[2]), at(values, adjoint[3])
    for row in range(code[MIDDLE]):
        d_out, slopes = at(values, adjoint[0] + row * padded(n)), at(values, slot[1] + row * padded(n))
        mean, inverse, by_mean, by_sd = means[row], 1.0 / sds[row], repeated(0.0), repeated(0.0)
        for i in range(0, n - 1, LANES):
            inside = first(n - 1 - i)
            d_z = where(inside, (load(d_out, i) - load(d_out, i + 1)) * load(slopes, i), 0.0)
            by_mean, by_sd = by_mean + d_z, by_sd + d_z * where(inside, load(edges, i) - mean, 0.0)
        d_means[row] -= total(by_mean) * inverse
        d_sds[row] -= total(by_sd) * inverse * inverse
