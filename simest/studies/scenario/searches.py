"""The settings of the two ways to choose values for a procedure before a study runs: a tuning, and a search."""

import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from pydantic import Field, PositiveInt

from simest.errors import suggestion
from simest.parameters.settings import SettingError, Settings
from simest.studies.scenario.groups import REFERENCE, Member, Weights, group_names, pool_name, weights_in
from simest.studies.scenario.objectives import ManagementObjective
from simest.studies.summaries.metrics import Metric

MOST_REPLICATES = 10_000_000
_FIXED = ("sampling", "tune", "search", "assessment.set", "assessment.model")

Position = tuple[float, ...]
"""A place on a search's first grid, whose points count from 0 along each setting."""


class Trials(Settings):
    """The replicates on which values are tried."""

    replicates: PositiveInt = Field(
        200, le=MOST_REPLICATES, description="the number in each trial; the study then uses others"
    )
    operating_model: str | None = Field(None, description="run the trials on this one alone")
    group: str | None = Field(None, description="run them on this group, by its weights; by default, the reference set")

    def check(self) -> None:
        if self.operating_model and self.group:
            raise SettingError("give `operating_model` or `group`, not both", "group")

    @property
    def metrics(self) -> list[str]:
        """The names of the metrics that each trial measures."""
        raise NotImplementedError

    @property
    def listed_under(self) -> str | None:
        """The name in a summary of what the trials run on, or None for the reference set."""
        return pool_name(self.group) if self.group and self.group != REFERENCE else self.operating_model

    def weights(self, models: Mapping[str, Member]) -> Weights:
        """The weights of the operating models that the trials run on."""
        return {self.operating_model: 1.0} if self.operating_model else weights_in(self.group or REFERENCE, models)

    def check_against(self, metrics: Mapping[str, Metric], models: Mapping[str, Member]) -> None:
        if self.operating_model and self.operating_model not in models:
            raise SettingError(
                f"unknown operating model; {suggestion(self.operating_model, models)}", "operating_model"
            )
        group, groups = self.group or REFERENCE, group_names(models)
        if not self.operating_model and group not in groups:
            raise SettingError(f"no operating model is in '{group}'; {suggestion(group, groups)}", "group")
        if not self.weights(models):
            raise SettingError(f"every model of '{group}' has a weight of 0", "group")


class Tuning(Trials):
    """Finds the value of one setting of a procedure at which a metric meets a target."""

    setting: str = Field(description="its dotted key within the procedure, such as `rule.multiplier`")
    between: tuple[float, float] = Field(description="the range that is searched")
    metric: str = Field(description="the name of the metric that must meet the target")
    target: float = Field(description="the value that the metric is to have")
    trials: PositiveInt = Field(
        10, ge=3, le=50, description="runs of the search, which tries both ends and then bisects"
    )

    def check(self) -> None:
        super().check()
        _check_can_vary(self.setting, "setting")

    @property
    def metrics(self) -> list[str]:
        return [self.metric]

    def check_against(self, metrics: Mapping[str, Metric], models: Mapping[str, Member]) -> None:
        _check_known(self.metric, metrics, "metric")
        metrics[self.metric].check_goal(self.target, "target")
        super().check_against(metrics, models)


class Search(Trials):
    """Finds the values of two settings of a procedure that give the most of one metric, under limits on others."""

    settings: dict[str, tuple[float, float]] = Field(
        min_length=2, max_length=2, description="the range of each, by its dotted key within the procedure"
    )
    maximise: str | None = Field(None, description="the name of the metric that is to be as high as it can")
    minimise: str | None = Field(None, description="or of the one that is to be as low")
    limits: dict[str, ManagementObjective] = Field({}, description="the range in which a metric must lie, by its name")
    points: int = Field(7, ge=2, le=50, description="the number of evenly spaced values of each setting to try first")
    refinements: int = Field(2, ge=0, le=10, description="rounds that then halve the spacing around the best pair")

    def check(self) -> None:
        super().check()
        if (self.maximise is None) == (self.minimise is None):
            raise SettingError("needs either `maximise` or `minimise`")
        for setting, (low, high) in self.settings.items():
            _check_can_vary(setting, f"settings.{setting}")
            if not low < high:
                raise SettingError("expected a range, with its lower end first", f"settings.{setting}")

    @property
    def goal(self) -> str:
        """The name of the metric that is maximised or minimised."""
        return self.maximise or self.minimise or ""

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys([self.goal, *self.limits]))

    def first_grid(self) -> Iterator[Position]:
        return itertools.product(range(self.points), repeat=len(self.settings))

    def values_at(self, position: Position) -> dict[str, float]:
        """The value of each setting at a position."""
        ends = 0, self.points - 1
        pairs = zip(self.settings.items(), position, strict=True)
        return {setting: float(f"{np.interp(each, ends, between):.12g}") for (setting, between), each in pairs}

    def check_against(self, metrics: Mapping[str, Metric], models: Mapping[str, Member]) -> None:
        _check_known(self.goal, metrics, "maximise" if self.maximise else "minimise")
        for name, limit in self.limits.items():
            _check_known(name, metrics, f"limits.{name}")
            for key, value in limit:
                metrics[name].check_goal(value, f"limits.{name}.{key}")
        super().check_against(metrics, models)


def _check_can_vary(setting: str, key: str) -> None:
    if setting.startswith(_FIXED):
        raise SettingError("the sampling and the estimation model cannot be tuned; try a `grid`", key)


def _check_known(metric: str, metrics: Collection[str], key: str) -> None:
    if metric not in metrics:
        raise SettingError(f"unknown metric; {suggestion(metric, metrics)}", key)
