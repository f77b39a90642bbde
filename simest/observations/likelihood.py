"""The key `likelihood` of a data source: a built-in distribution by name, or a user's own."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from simest.autodiff import Array, side_by_side
from simest.errors import suggestion
from simest.parameters.settings import Part, SettingError
from simest.parameters.table import declared_parameters

BuiltIn = Mapping[str, Mapping[str, Any]]
"""For each built-in kind, the keys of the source that it stands for, with their values unless the table gives them.

`...` marks a key that the table must give. A table as a value takes all the table's other keys.
"""


class Likelihood(Part, family=True):
    """A distribution of your own for the observations of an index, discards, mean body size or a composition.

    Observations have a row for each sample. Those of a composition also have a column for each bin, and are
    proportions. The likelihood's parameters broadcast against them. `simest check` tests `nll` against `sample`.

    Attributes
    ----------
    stated_sd : array
        For each row of an index, discards or mean body size, the `sd` that its table gives, with any `extra_sd`.
    stated_sample_size : array
        For each row of a composition, its effective sample size.

    Examples
    --------
    >>> class GammaError(simest.Likelihood, kind="gamma_error"):
    ...     shape: simest.Value = simest.parameter("", 1, 1000, "1 / CV²", by_sex=False)
    ...
    ...     def nll(self, observed, expected):
    ...         ratio = self.shape * observed / expected
    ...         return ratio - self.shape * np.log(ratio) + simest.math.log_gamma(self.shape)
    ...
    ...     def sample(self, expected, rng):
    ...         return rng.gamma(self.shape, expected / self.shape)
    """

    stated_sd: ClassVar[Any] = None
    stated_sample_size: ClassVar[Any] = None

    @abstractmethod
    def nll(self, observed: Array, expected: Array) -> Array:
        """Minus the log likelihood. Terms that depend on no parameter may be left out.

        Parameters
        ----------
        observed : array
            The observations.
        expected : array
            What the model expects of them, in the same shape.

        Returns
        -------
        array
            A term for each observation, or for each row, or their sum.
        """

    @abstractmethod
    def sample(self, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Simulate one row of observations. This is ordinary Python, and each parameter is a number.

        Parameters
        ----------
        expected : numpy.ndarray
            The expected value, as an array of length 1, or the expected proportion in each bin.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        numpy.ndarray
            In the shape of `expected`. A composition may be counts or proportions.
        """

    def parameter_values(self, rows: int) -> Array:
        """(row, parameter), once its parameters hold their values."""
        columns = [(getattr(self, key) * np.ones((rows, 1, 1)))[:, 0] for key in declared_parameters(self)]
        return side_by_side(columns) if columns else np.zeros((rows, 0))

    def at(self, values: Array, **stated: Array) -> Self:
        """With these values of its parameters, which lie along the last axis, and of its attributes."""
        return self.model_copy(update={key: values[..., i] for i, key in enumerate(declared_parameters(self))} | stated)


def with_keys_of_likelihood(settings: Mapping[str, Any], built_in: BuiltIn, replaces: bool) -> dict[str, Any]:
    """A source's settings, with the keys that a built-in `likelihood` stands for in its place.

    `replaces` lets it take the place of another that the settings have, as a change to a model must.
    """
    table = settings.get("likelihood")
    table = {"kind": table} if isinstance(table, str) else table
    if not isinstance(table, Mapping):
        return dict(settings)
    kind, given = table.get("kind"), {key: value for key, value in table.items() if key != "kind"}
    chosen_by = {key for keys in built_in.values() for key in keys}
    others = {key: value for key, value in settings.items() if key != "likelihood" and key not in chosen_by}
    if not replaces and (twice := sorted(chosen_by & settings.keys())):
        raise SettingError("does not go with `likelihood`; give one of them", twice[0])
    if isinstance(kind, type) or (isinstance(kind, str) and kind in Likelihood.kinds):
        if len(built_in) == 1:
            raise SettingError(f"this kind of data takes only the likelihood `{next(iter(built_in))}`", "likelihood")
        return {**others, "likelihood": table}
    if not isinstance(kind, str) or kind not in built_in:
        hint = suggestion(str(kind or ""), [*built_in, *Likelihood.kinds])
        cause = (
            f"unknown kind '{kind}'; {hint} (your own kinds need their plug-in file)" if kind else f"missing; {hint}"
        )
        raise SettingError(cause, "likelihood.kind")
    return others | _keys_of(built_in[kind], given)


def _keys_of(template: Mapping[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    if {} in template.values():
        return dict.fromkeys(template, given)
    for key in given.keys() - template.keys():
        raise SettingError(f"unknown key; {suggestion(key, ['kind', *template])}", f"likelihood.{key}")
    for key in [key for key, value in template.items() if value is ... and key not in given]:
        raise SettingError("missing", f"likelihood.{key}")
    return {**template, **given}
