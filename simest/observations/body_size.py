"""Mean body weight or length."""

from typing import Literal

from pydantic import Field

from simest.observations.scalar import Error, Measurement
from simest.observations.source import Predicted, TimedSource
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.stock import Stock


class MeanBodySize(Measurement, TimedSource, kind="mean_body_size"):
    """Of the selected fish of all ages and both sexes (Methot 2005, 5.9 to 5.11)."""

    size: Literal["length", "weight"] = Field("weight", description="what is measured")
    error: Error = "normal"

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.size == "length" and not stock.growth:
            raise SettingError("mean length needs a model with `growth` and `lengths`", "size")

    def expected(self, history: History) -> Predicted:
        selected = self.selected(history)
        total, count = (self.pooled(selected.total(units)) for units in (self.size, "numbers"))
        return Predicted(total / (count + 1e-100), self.weighted(self.sd))
