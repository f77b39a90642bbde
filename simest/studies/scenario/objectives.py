"""What a closed loop's procedures are asked to achieve. An objective judges the results, and changes none of them."""

from collections.abc import Mapping

from pydantic import Field

from simest.errors import suggestion
from simest.parameters.settings import SettingError, Settings
from simest.studies.summaries.metrics import Metric


class ManagementObjective(Settings):
    """A range in which a metric should lie. The report says which procedures meet it, and how sure that is."""

    at_least: float | None = Field(None, description="the lowest value that meets it")
    at_most: float | None = Field(None, description="the highest value that meets it")

    def check(self) -> None:
        if self.at_least is None and self.at_most is None:
            raise SettingError("needs `at_least`, `at_most` or both")
        if self.at_least is not None and self.at_most is not None and self.at_most < self.at_least:
            raise SettingError("must not be below `at_least`", "at_most")


def check_objectives(objectives: Mapping[str, ManagementObjective], metrics: Mapping[str, Metric]) -> None:
    for name, objective in objectives.items():
        if name not in metrics:
            hint = suggestion(name, metrics) if metrics else "only a closed loop has objectives"
            raise SettingError(f"unknown metric; {hint}", f"objectives.{name}")
        for key, value in objective:
            metrics[name].check_goal(value, f"objectives.{name}.{key}")
