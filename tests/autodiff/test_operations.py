"""Every operation of the tape equals numpy, and its derivative equals finite differences."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import special

from simest.autodiff import (
    Tape,
    TraceError,
    gamma_tail,
    log_gamma,
    logistic,
    mean_survival,
    normal_bins,
    normal_cdf,
    pool,
    scan,
    solve,
    tune_f,
)
from simest.autodiff.recording import Recording
from simest.kernels.instructions import Op

TARGET = np.array([[1.0, 1, 2, 2], [4, 5, 5, 5], [11, 9, 10, 11]])


def looped(x, y):
    """A loop with two states, of which the result needs one only through the other, and a part that never changes."""

    def step(state, row):
        (first, second), own, count = state, row(x[::-1]), row(np.arange(4.0))
        inner = scan(lambda s, r: ([s[0] * r(own)], [s[0]]), [second], len(own))[0][0]
        return [np.exp(-first) * own + np.log(y) * second, (first[[2, 0, 1]] @ y + inner) / 3], [first * count, y]

    (last, _), (products, constant) = scan(step, [y, 0.5], len(x))
    return products + constant * last


# Each case is a function and the shapes of its arguments, which are drawn between 0.5 and 1.5.
CASES = {
    "add": (lambda x, y: x + y, (3, 40), (40,)),
    "subtract": (lambda x, y: x - y, (3, 1), (3, 40)),
    "multiply": (lambda x, y: x * y, (2, 3, 40), (3, 1)),
    "divide": (lambda x, y: x / y, (3, 40), (3, 40)),
    "one array twice": (lambda x: x * x / (x + x), (5,)),
    "constants": (lambda x: (2 - x) / 3 + 1 / x + 0 + x * 1, (5,)),
    "five axes": (lambda x, y: x * y, (2, 1, 3, 1, 2), (2, 1, 3, 1)),
    "maximum and minimum": (lambda x, y: np.maximum(x, y) + 2 * np.minimum(x, y) + np.clip(x, 0.8, 1.2), (9,), (9,)),
    "absolute": (lambda x: abs(x - 1), (9,)),
    "where": (lambda x, y: np.where((x < y) & ~(x >= 1.4) | (x <= 0.6), x * x, y), (20,), (20,)),
    "where hides an unused branch": (lambda x: np.where(x > 1, np.sqrt(np.maximum(x - 1, 0)), x), (20,)),
    "exp": (lambda x: np.exp(5 * x - 5), (40,)),
    "log": (lambda x: np.log(x) + np.log1p(x) + np.log10(x), (40,)),
    "expm1": (lambda x: np.expm1(x - 1), (40,)),
    "sqrt": (np.sqrt, (40,)),
    "power": (lambda x, y: x**2 + (x - 2) ** 3 + x**-0.7 + x**y + np.arange(6.0) ** y, (6,), (6,)),
    "trigonometry": (lambda x: np.sin(x) + 2 * np.cos(x) + np.tanh(x), (6,)),
    "logistic": (lambda x: logistic(20 * (x - 1)), (40,)),
    "mean_survival": (lambda x: mean_survival(np.stack([x, x / 40, x - 1])), (40,)),
    "log gamma": (lambda x: log_gamma(np.stack([x / 100, x, 30 * x])), (40,)),
    "normal integral": (lambda x: normal_cdf(8 * (x - 1)), (40,)),
    "polynomial normal integral": (lambda x: normal_cdf(8 * (x - 1), polynomial=True), (40,)),
    "gamma integral": (lambda a, x: gamma_tail(a**7, np.stack([x - 1, 4 * x, 20 * x])[..., None]), (12,), (9,)),
    "gamma integral of a whole shape": (lambda a, x: gamma_tail(a - a[0] + 3, 5 * x), (2, 1), (9,)),
    "linear systems": (lambda x, y: solve(x + 9 * np.eye(6), y), (3, 6, 6), (2, 1, 6)),
    "a triangular system": (lambda x, y: solve(x * np.tri(6).T + 9 * np.eye(6), y), (6, 6), (6,)),
    "normal bins": (lambda m, s: normal_bins(9 * m, s, np.arange(21.0)), (2, 3), (3,)),
    "polynomial normal bins": (lambda m, s: normal_bins(4 * m, s, np.arange(8.0), polynomial=True), (3,), (1,)),
    "one normal bin": (lambda m: normal_bins(m, m, np.zeros(1)), (2,)),
    "sums": (lambda x: x.sum() + x.sum(0)[0] + x.mean((1, 2), keepdims=True) + np.sum(x, -1)[..., None], (2, 3, 9)),
    "sum of a product": (lambda x, y: (x * y).sum(1) + (x * y).sum(), (2, 3, 9), (3, 1)),
    "sum of part of a product": (lambda x, y: (x * y)[1:].sum(1), (3, 9), (9,)),
    "sum that is a matrix product": (lambda x, y: (x * y).sum(-1) * (y * x).sum(-1), (2, 5, 9), (4, 2, 1, 9)),
    "the same along a middle axis": (lambda x, y: (x * y).sum(1, keepdims=True), (2, 8, 1, 3), (8, 4, 1)),
    "gathered rows": (lambda x: x[[2, 0, 0, 1]], (3, 11)),
    "largest": (lambda x: x / x.max(-1, keepdims=True) + x.min() + np.max(x, 0), (3, 7)),
    "slices": (lambda x: x[1:, ::-2] * x[0, None, :5] + x[..., -1][1:, None], (3, 9)),
    "fancy index": (lambda x: x[[2, 0, 0, 1]][:, np.array([3, 3, 0])], (3, 4)),
    "transpose and reshape": (lambda x: np.exp(x.T).reshape(-1, 2) + np.moveaxis(x, 0, 1).reshape(6, 2), (3, 4)),
    "join": (lambda x, y: np.concatenate([np.stack([x, y], 1), np.ones((4, 1))], -1), (4,), (4,)),
    "cumsum and diff": (lambda x: np.cumsum(x, axis=0)[:, 1:] * np.diff(x), (3, 5)),
    "cumsum of all elements": (np.cumsum, (3, 5)),
    "second differences": (lambda x: np.diff(x, 2) + np.diff(x, n=2, axis=0)[:, :3], (3, 5)),
    "differences with ends": (lambda x, y: np.diff(x, axis=0, prepend=0, append=y), (3, 5), (2, 5)),
    "clip on one side": (lambda x: np.clip(x, None, 1.2) + 2 * np.clip(x, 0.8, None), (9,)),
    "whole powers of any sign": (lambda x: (x - 1)[:, None] ** np.arange(4) + (x[0] - x[0]) ** 0, (9,)),
    "largest over two axes": (lambda x: np.max(x, (0, 2)) * x.min((-1, 1), keepdims=True), (3, 4, 5)),
    "transpose by a tuple": (lambda x: 2 * x.transpose((1, 2, 0)), (2, 3, 4)),
    "matrix product": (lambda x, y: x @ y, (2, 5, 7), (7, 9)),
    "transposed matrix product": (lambda x, y: x.T @ y.T, (6, 3), (5, 6)),
    "matrix product with a constant": (lambda x: np.tri(3) @ x @ np.ones((5, 1)), (3, 5)),
    "wide matrix product": (lambda x, y: x @ y + (x @ y[:, :26]).sum(1, keepdims=True), (6, 3), (3, 43)),
    "product with a band": (
        lambda x: x @ (np.eye(40, 29, -3) + 2 * np.eye(40, 29, -4) * (np.arange(29) < 8)),
        (2, 3, 40),
    ),
    "product with empty columns": (lambda x: x @ np.eye(30, 20, 17), (2, 30)),
    "one-term matrix product": (lambda x, y: x[:, None] @ y[None, :], (3,), (5,)),
    "vector products": (lambda x, y: y @ x @ y[:2], (3, 2), (3,)),
    "loop": (looped, (4, 3), (3,)),
    "pool": (lambda x: pool(x, TARGET), (3, 4)),
    "tune F": (
        lambda f, m, s, v, c: tune_f(f / 4, m / 5, s, v, 3 * c, 3.0, 1e-4),
        *((2,), (2, 9), (2, 2, 9), (2, 2, 9), (2,)),
    ),
    "tune F at the cap": (
        lambda f, m, s, v, c: tune_f(f, m, s, v, 3 * c, 1.0, 1e-4),
        *((1,), (9,), (1, 9), (1, 9), (1,)),
    ),
}


def traced(function, arguments):
    named = {f"x{i}": argument for i, argument in enumerate(arguments)}
    return Tape(lambda inputs: {"y": function(*inputs.values())}, named)


def draw(shapes):
    generator = np.random.default_rng(1)
    return [generator.uniform(0.5, 1.5, shape) for shape in shapes]


@pytest.mark.parametrize("name", CASES)
def test_value_and_derivative(name):
    function, *shapes = CASES[name]
    arguments = draw(shapes)
    tape = traced(function, arguments)
    np.testing.assert_allclose(tape.run()["y"], function(*arguments), rtol=1e-12, atol=1e-14)

    for argument, jacobian in zip(arguments, tape.jacobian("y").values(), strict=True):
        for index in np.ndindex(argument.shape):
            argument[index] += 1e-6
            above = function(*arguments)
            argument[index] -= 2e-6
            below = function(*arguments)
            argument[index] += 1e-6
            np.testing.assert_allclose(jacobian[:, *index], np.ravel(above - below) / 2e-6, rtol=1e-6, atol=2e-8)


def test_the_cases_cover_every_kernel(monkeypatch):
    seen, add = set(), Recording._add
    monkeypatch.setattr(Recording, "_add", lambda self, op, *rest: seen.add(op) or add(self, op, *rest))
    for function, *shapes in CASES.values():
        traced(function, draw(shapes))
    assert seen == set(Op)


@pytest.mark.parametrize(
    ("function", "exact", "x", "tolerance"),
    [
        (np.exp, np.exp, np.linspace(-700, 700, 20001), 4e-16),
        (np.log, np.log, np.r_[np.geomspace(1e-320, 1e308, 20001), np.linspace(0.5, 2, 20001)], 6e-16),
        (logistic, special.expit, np.linspace(-700, 700, 20001), 8e-16),
        (mean_survival, lambda z: special.exprel(-z), np.r_[0, np.geomspace(1e-12, 1e4, 20001)], 1e-14),
        (log_gamma, special.gammaln, np.r_[np.geomspace(1e-100, 0.5, 2001), np.geomspace(3, 1e12, 20001)], 1e-13),
        (lambda x: gamma_tail(0.01, x) + (x > 0.01), partial(special.gammainc, 0.01), np.logspace(-9, 2, 2001), 1e-13),
        (lambda x: -gamma_tail(0.01, x), partial(special.gammaincc, 0.01), np.linspace(1.1, 99, 2001), 1e-13),
        (partial(gamma_tail, 900.0), partial(gamma_tail, 900.0), np.linspace(600, 1300, 2001), 1e-11),
        (normal_cdf, special.ndtr, np.linspace(-8, 8, 20001), 2e-14),
        (normal_cdf, special.ndtr, np.linspace(-37, -8, 20001), 4e-13),
    ],
)
def test_elementary_functions_keep_double_precision(function, exact, x, tolerance):
    np.testing.assert_allclose(traced(function, [x]).run()["y"], exact(x), rtol=tolerance)


@pytest.mark.parametrize("function", [np.exp, np.log, logistic, normal_cdf])
def test_special_values_are_as_in_numpy(function):
    x = np.array([np.nan, np.inf, -np.inf, 0.0, -1.0, 800.0, -800.0] * 10)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(traced(function, [x]).run()["y"], function(x), rtol=1e-14)


@pytest.mark.parametrize("polynomial", [False, True])
def test_a_normal_integral_that_has_rounded_to_one_has_no_slope(polynomial):
    tape = traced(lambda x: normal_cdf(x, polynomial), [np.array([-9.0, 8.0, 9.0])])
    assert (np.diag(tape.jacobian("y")["x0"]) > 0).tolist() == [True, True, False]


@given(arrays.mutually_broadcastable_shapes(num_shapes=2, max_dims=5, max_side=4), st.data())
def test_any_broadcast_index_and_sum_equals_numpy(shapes, data):
    key = data.draw(arrays.basic_indices(shapes.result_shape, allow_newaxis=True))
    axes = data.draw(arrays.valid_tuple_axes(len(shapes.result_shape)))

    def function(x, y):
        return (x - y)[key].sum() + (x * y).sum(axes)

    arguments = draw(shapes.input_shapes)
    np.testing.assert_allclose(traced(function, arguments).run()["y"], function(*arguments), atol=1e-11)


def test_new_data_need_no_new_trace():
    tape = Tape(lambda v: {"y": (v["x"] * np.log(v["d"])).sum()}, {"x": np.ones(2)}, {"d": np.ones(2)}, "y")
    assert tape.run()["y"] == 0
    tape.load({"d": np.exp([1.0, 2.0])})
    np.testing.assert_allclose(tape.gradient()["x"], [1, 2])
    assert tape.run(x=[2.0, 3.0])["y"] == pytest.approx(8)


def test_values_and_adjoints_share_their_room():
    def step(state, row):
        x = state[0]
        for i in range(20):
            x = 0.5 * x + i
        return [x], []

    tape = traced(lambda x: scan(step, [x], 50)[0][0].sum(), [np.ones(100)])
    assert tape._arena.size < 4 * 51 * 100  # the states and their adjoints; all 40 operations would need 80 times 51


def test_a_gradient_that_is_not_finite_leaves_nothing_behind():
    tape = Tape(lambda v: {"y": np.exp(np.log(v["x"]) * v["x"]).sum()}, {"x": np.ones(20)}, objective="y")
    assert np.isnan(tape.gradient(x=-1.0)["x"]).all()
    np.testing.assert_allclose(tape.gradient(x=1.0)["x"], 1)


@pytest.mark.parametrize("length", [1, 3, 4, 5, 8, 9, 16, 17, 25, 33])
def test_no_kernel_takes_in_what_lies_past_the_end_of_a_row(length):
    def function(x):
        rows = x[:, :length]
        rest = tune_f(rows[:2, 0], rows[0], rows[:2], rows[1:], rows[1:, 0], 3.0, 1e-4).sum()
        return rest + (rows / rows[0]).sum() + (rows * rows[1]).sum() + (rows.T @ rows).sum() + np.log(rows[2]).sum()

    (x,) = draw([(3, length + 8)])
    slopes = traced(function, [x]).jacobian("y")["x0"]
    x[:, length:] = np.nan
    tape = traced(function, [x])
    np.testing.assert_allclose(tape.run()["y"], function(x), rtol=1e-12)
    np.testing.assert_array_equal(tape.jacobian("y")["x0"], slopes)


def test_repeated_and_unused_work_is_dropped():
    def function(x):
        np.log(x)
        return np.exp(x) + np.exp(x)

    assert traced(function, [np.ones(3)]).operations == 2


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda x: 1 if x[0] > 0 else 2, "np.where"),
        (lambda x: float(x[0]), "math module"),
        (lambda x: np.array([x[0], x[1]]), "np.stack"),
        (lambda x: np.ones(3).__iadd__(x), "x = x"),
        (lambda x: x[x > 0], "np.where"),
        (np.arctan, "np.arctan cannot"),
        (np.sort, "np.sort cannot"),
    ],
)
def test_what_cannot_be_recorded_is_refused_with_a_remedy(function, remedy):
    with pytest.raises(TraceError, match=remedy):
        traced(function, [np.ones(3)])
