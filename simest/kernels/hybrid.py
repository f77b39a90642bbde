"""One round of the hybrid method's tuning of F, fused. `simest.autodiff.functions.tune_f` has the equations.

Loops: fleets (middle) and cells (inner). Slots: the new F, scratch, F, the other mortality, selectivity, vulnerable
abundance, catch, and the pair (largest F, added constant).

The scratch keeps for the backward pass five rows of cells (fishing mortality, then the Baranov factor and its slope
before and after scaling), two of fleets (catch per unit F before and after scaling), and the scale with its
denominator. A last row of cells is working space.
"""

from simest.kernels import scalars
from simest.kernels.compiler import kernel
from simest.kernels.instructions import INNER, MIDDLE, SLOTS
from simest.kernels.intrinsics import Pointer, at

JOIN_STEEPNESS, JOIN_AT = 30.0, 0.95


def scratch_size(fleets: int, cells: int) -> int:
    return 6 * cells + 2 * fleets + 2


@kernel
def _dot(n: int, x: Pointer, y: Pointer) -> float:
    total = 0.0
    for i in range(n):
        total += x[i] * y[i]
    return total


@kernel
def _baranov_row(n: int, factor: Pointer, other: Pointer, fishing: Pointer, scale: float) -> None:
    """The Baranov factor of each cell, followed by its slopes."""
    for i in range(n):
        factor[i], factor[n + i] = scalars.baranov(other[i] + scale * fishing[i])


@kernel
def _capped(wanted: float, largest: float) -> tuple[float, float]:
    """F joined smoothly to its cap, and the slope."""
    join, join_slope = scalars.logistic(JOIN_STEEPNESS * (JOIN_AT * largest - wanted))
    return join * wanted + (1.0 - join) * largest, join - JOIN_STEEPNESS * join_slope * (wanted - largest)


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    fleets, n, slot = int(code[MIDDLE]), int(code[INNER]), at(code, SLOTS)
    out, fishing, f, other = at(values, slot[0]), at(values, slot[1]), at(values, slot[2]), at(values, slot[3])
    selectivity, vulnerable, catch = at(values, slot[4]), at(values, slot[5]), at(values, slot[6])
    largest, added = values[slot[7]], values[slot[7] + 1]
    before, after, rates = at(fishing, n), at(fishing, 3 * n), at(fishing, 5 * n)

    for i in range(n):
        fishing[i] = f[0] * selectivity[i]
    for k in range(1, fleets):
        for i in range(n):
            fishing[i] += f[k] * selectivity[k * n + i]
    _baranov_row(n, before, other, fishing, 1.0)

    wanted, taken = 0.0, added
    for k in range(fleets):
        rates[k] = _dot(n, at(vulnerable, k * n), before)
        taken += f[k] * rates[k]
        wanted += catch[k]
    rates[2 * fleets], rates[2 * fleets + 1] = wanted / taken, taken
    _baranov_row(n, after, other, fishing, wanted / taken)

    for k in range(fleets):
        rates[fleets + k] = _dot(n, at(vulnerable, k * n), after) + added
        out[k] = _capped(catch[k] / rates[fleets + k], largest)[0] if catch[k] > 0.0 else 0.0


@kernel
def backward(code: Pointer, values: Pointer, adjoints: Pointer) -> None:
    fleets, n, slot = int(code[MIDDLE]), int(code[INNER]), at(code, SLOTS)
    fishing, f, largest = at(values, slot[1]), at(values, slot[2]), values[slot[7]]
    selectivity, vulnerable, catch = at(values, slot[4]), at(values, slot[5]), at(values, slot[6])
    d_out, d_f, d_other = at(adjoints, slot[0]), at(adjoints, slot[2]), at(adjoints, slot[3])
    d_selectivity, d_vulnerable, d_catch = at(adjoints, slot[4]), at(adjoints, slot[5]), at(adjoints, slot[6])
    before, after, rates = at(fishing, n), at(fishing, 3 * n), at(fishing, 5 * n)
    scale, taken, work = rates[2 * fleets], rates[2 * fleets + 1], at(rates, 2 * fleets + 2)

    # From the new F back to the scaled total mortality, whose adjoint is left in `work`.
    for i in range(n):
        work[i] = 0.0
    for k in range(fleets):
        if catch[k] > 0.0:
            rate = rates[fleets + k]
            d_wanted = d_out[k] * _capped(catch[k] / rate, largest)[1] / rate
            d_catch[k] += d_wanted
            d_rate = -d_wanted * catch[k] / rate
            for i in range(n):
                d_vulnerable[k * n + i] += d_rate * after[i]
                work[i] += d_rate * vulnerable[k * n + i] * after[n + i]
    d_scale = _dot(n, work, fishing)
    for i in range(n):
        d_other[i] += work[i]
        work[i] *= scale

    # Through the scale to the fishing mortality, whose adjoint is left in `work`.
    d_taken = -d_scale * scale / taken
    for k in range(fleets):
        d_catch[k] += d_scale / taken
        d_f[k] += d_taken * rates[k]
        d_rate = d_taken * f[k]
        for i in range(n):
            d_vulnerable[k * n + i] += d_rate * before[i]
        for i in range(n):
            d_total = d_rate * vulnerable[k * n + i] * before[n + i]
            d_other[i] += d_total
            work[i] += d_total

    for k in range(fleets):
        d_f[k] += _dot(n, work, at(selectivity, k * n))
        for i in range(n):
            d_selectivity[k * n + i] += f[k] * work[i]
