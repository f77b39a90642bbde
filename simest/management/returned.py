"""Checks on what the methods of users' own parts return.

Each function calls a method with the arguments that follow it, and hands on the answer. simest's own methods are
trusted. A wrong answer raises an `InputError` that names the class, the method and its file.
"""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from simest.errors import InputError
from simest.management.advice import Advice
from simest.observations.catch import Removals
from simest.observations.compositions import Composition
from simest.observations.source import Source
from simest.observations.tags import Tags

Method = Callable[..., Any]


def amount(method: Method, *arguments: Any, year: int) -> float:
    """Call a method that must return a catch, a quota or a factor: one finite number of 0 or more."""
    answer = method(*arguments)
    return answer if type(answer) is float and 0 <= answer < np.inf else _one_number(method, answer, year, least=0.0)


def number(method: Method, *arguments: Any, year: int) -> float:
    answer = method(*arguments)
    return answer if type(answer) is float and -np.inf < answer < np.inf else _one_number(method, answer, year, -np.inf)


def advice(method: Method, evidence: Any, year: int) -> float | Advice:
    """Call a rule, which must return a catch or `Advice`."""
    answer = method(evidence)
    is_sound = (type(answer) is float and 0 <= answer < np.inf) or isinstance(answer, Advice)
    return answer if is_sound else _one_number(method, answer, year, least=0.0)


def status(method: Method, case: Any, needed: bool) -> Any:
    """Call an assessment, which must return a status, or None if the rule needs none."""
    answer = method(case)
    if (answer is None and not needed) or not _is_users(method):
        return answer
    if not hasattr(answer, "ssb"):
        raise _wrong(method, f"{_shown(answer)} for {case.year}", "a status, or raise AssessmentError")
    if not 0 <= answer.ssb < np.inf:
        raise _wrong(method, f"an ssb of {answer.ssb:g} for {case.year}", "a stock of finite size, 0 or more")
    return answer


def factors(method: Method, years: np.ndarray, *arguments: Any) -> np.ndarray:
    wanted = f"a finite factor of 0 or more for each of the {len(years)} years"
    return _array(method, (years, *arguments), years.shape, wanted, lambda x: np.isfinite(x) & (x >= 0))


def logs(method: Method, years: np.ndarray, *arguments: Any) -> np.ndarray:
    """Call a method that must return a log multiplier for each year. Minus infinity, the log of 0, is allowed."""
    wanted = f"a log multiplier for each of the {len(years)} years"
    return _array(method, (years, *arguments), years.shape, wanted, lambda x: x < np.inf)


def observations(method: Method, source: Source, *arguments: Any) -> np.ndarray:
    """Call a method that must return a source's simulated observations. NaN stands for no sample."""
    if not _is_users(method):
        return method(source, *arguments)
    least = 0.0 if isinstance(source, Composition | Removals | Tags) else -np.inf
    wanted = f"finite values{' of 0 or more' * (least == 0)} in the shape of `expected.value`, {source.value.shape}"
    return _array(method, (source, *arguments), source.value.shape, wanted, lambda x: ~(np.isinf(x) | (x < least)))


def sampled_years(method: Method, source: Source, years: np.ndarray) -> np.ndarray:
    answer = method(source, years)
    if not _is_users(method):
        return answer
    chosen = _numbers(answer)
    if chosen is None or chosen.ndim != 1 or not ((chosen >= years[0]) & (chosen % 1 == 0)).all():
        raise _wrong(method, _shown(answer), f"some of the years that it is given, which start in {years[0]}")
    return chosen.astype(int)


def per_replicate(method: Method, paths: Any) -> np.ndarray:
    """Call a metric, which must return a value for each replicate. NaN stands for a replicate that has none."""
    answer = method(paths)
    if not _is_users(method):
        return answer
    values = _numbers(answer)
    if values is None or values.shape != paths.weights.shape:
        wanted = f"one value for each of the {len(paths.weights)} replicates, as `paths['ssb'].mean(axis=1)` does"
        raise _wrong(method, _shown(answer), wanted)
    return values


def _one_number(method: Method, answer: Any, year: int, least: float) -> float:
    if not _is_users(method):
        return answer
    value = None if isinstance(answer, bool | np.bool_) else _numbers(answer)
    if value is None or value.size != 1 or not (np.isfinite(value) & (value >= least)).all():
        raise _wrong(method, f"{_shown(answer)} for {year}", f"one finite number{' of 0 or more' * (least == 0)}")
    return value.item()


def _array(
    method: Method,
    arguments: tuple[Any, ...],
    shape: tuple[int, ...],
    wanted: str,
    is_valid: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Call a method that must return an array of this shape. One number, or one row, is repeated to fill it."""
    answer = method(*arguments)
    if not _is_users(method):
        return answer
    values = _numbers(answer)
    if values is None or values.shape not in (shape, shape[1:], (), (1,)):
        raise _wrong(method, _shown(answer), wanted)
    if not (valid := is_valid(values)).all():
        raise _wrong(method, f"{values[~valid][0]:g}", wanted)
    return np.broadcast_to(values, shape).copy()


def _is_users(method: Method) -> bool:
    return not getattr(method, "__module__", "").startswith("simest.")


def _numbers(answer: Any) -> np.ndarray | None:
    """The answer as an array of floats, or None if it is not made of real numbers."""
    try:
        values = np.asarray(answer)
    except ValueError:  # rows of different lengths
        return None
    return values.astype(float) if values.dtype.kind in "biuf" else None


def _shown(answer: Any) -> str:
    if isinstance(answer, np.generic):
        answer = answer.item()
    shape = getattr(answer, "shape", ())
    return f"an array of shape {shape}" if shape else reprlib.repr(answer)


def _wrong(method: Method, gave: str, wanted: str) -> InputError:
    name = getattr(method, "__qualname__", repr(method)).rpartition("<locals>.")[2]
    cause = f"{name} gave {gave}, and must return {wanted}"
    code = getattr(method, "__code__", None)
    return InputError(cause, code.co_filename, f"line {code.co_firstlineno}") if code else InputError(cause)
