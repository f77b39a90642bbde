"""The design of a study of several stocks: that of each stock alone, and the checks across them."""

from collections import Counter
from pathlib import Path
from typing import Any

from simest.errors import InputError, Problems
from simest.management.behaviour import has_economics
from simest.management.measure_checks import check_for_several_stocks
from simest.management.plan import landing_fleets
from simest.management.schedule import entries_of
from simest.parameters.settings import S, Settings, under
from simest.population.consistency import check_name
from simest.studies.design.models import Design
from simest.studies.feasibility import check_metric, check_trials
from simest.studies.records import ALL_STOCKS, Cell
from simest.studies.scenario.settings import Scenario, TunedProcedure
from simest.studies.summaries.metrics import Level, Metric


class MixedFisheryDesign(Design):
    """The design of a closed loop whose operating models have `stocks`.

    Its own models are those of the first stock, and tell only the years and the cells.
    """

    def __init__(self, scenario: Scenario, folder: Path, file: Path | None) -> None:
        self.scenario, self.folder, self.file, self.closed = scenario, folder, file, True
        self.stocks, problems = {}, Problems()
        for name in scenario.stock_names:
            with problems.noted():
                self.stocks[name] = _StockDesign(self, name)
        if problems:
            raise problems.error()
        first = next(iter(self.stocks.values()))
        self.operating, self.estimation, self.removals = first.operating, first.estimation, []
        for name in self.operating:
            with self.at(f"operating_models.{name}"):
                self._check_stocks_agree(name)
        for cell in self.estimation:
            self._check_cell(cell)
        for name, procedure in scenario.procedures.items():
            with self.at(f"procedures.{name}"):
                check_trials(procedure)
        if scenario.precision:
            self._check_precision(scenario.precision)
        self._add_choke_metrics()

    @property
    def metrics_by_stock(self) -> dict[str, dict[str, Metric]]:
        summed = {name: each for name, each in self.scenario.metrics.items() if each.stock == ALL_STOCKS}
        return {**{name: each.scenario.all_metrics for name, each in self.stocks.items()}, ALL_STOCKS: summed}

    def has_economics(self, cell: Cell) -> bool:
        return any(has_economics(each.behaviour(cell)) for each in self.stocks.values())

    def _check_stocks_agree(self, name: str) -> None:
        (first_name, first), *others = ((stock, each.operating[name]) for stock, each in self.stocks.items())
        for stock, model in others:
            if (last := model.calendar_years[-1]) != (first_last := first.calendar_years[-1]):
                cause = f"ends in {last}, but '{first_name}' ends in {first_last}; they must end together"
                raise InputError(cause, place=f"stocks.{stock}")
            if model.season_weights.tolist() != first.season_weights.tolist():
                raise InputError(f"must have the same seasons as '{first_name}'", place=f"stocks.{stock}")
        if not self._shared_fleets(name):
            raise InputError("share no fleet; a fleet fishes every stock whose model has its name", place="stocks")

    def _check_cell(self, cell: Cell) -> None:
        operating, procedure = self.settings_of(cell)
        models = [each.operating_of(cell) for each in self.stocks.values()]
        for key, entry in ((f"operating_models.{cell[0]}", operating), (f"procedures.{cell[1]}", procedure)):
            for table in ("fleets", "areas"):
                known = [name for model in models for name in getattr(model, table)]
                for name in getattr(entry, table, ()):
                    with self.at(key), under(f"{table}.{name}"):
                        check_name(name, known, table.removesuffix("s"), "")
        for stock in self.stocks.values():
            own = stock.scenario.procedures[cell[1]]
            for managed in entries_of(own.fleets, own.areas):
                with stock.at(f"procedures.{cell[1]}"), under(managed.key):
                    check_for_several_stocks(managed.measures)
        for name, metric in self.scenario.metrics.items():
            chosen = [each for stock, each in self.stocks.items() if metric.stock in (None, stock, ALL_STOCKS)]
            groups = [chosen] if metric.stock == ALL_STOCKS else [[each] for each in chosen]
            for group in groups:
                with (self if metric.stock else group[0]).at(f"metrics.{name}"), under(""):
                    its_models = [each.operating_of(cell) for each in group]
                    check_metric(metric, its_models, self.has_economics(cell), several_stocks=True)
            self._check_window(name, metric)

    def _shared_fleets(self, name: str) -> list[str]:
        counts = Counter(fleet for each in self.stocks.values() for fleet in landing_fleets(each.operating[name]))
        return [fleet for fleet, count in counts.items() if count > 1]

    def _add_choke_metrics(self) -> None:
        """For each stock and each fleet that it shares, the share of years in which it is that fleet's choke stock."""
        for stock in self.stocks.values():
            shared = [{*self._shared_fleets(name)} & model.fleets.keys() for name, model in stock.operating.items()]
            fleets = sorted(set.intersection(*shared))
            chokes = {f"choke_{fleet}": Level(quantity="choke", fleet=fleet) for fleet in fleets}
            stock.scenario = stock.scenario.replace(metrics=chokes | stock.scenario.metrics)

    def _essentials(self, cell: Cell) -> list[Any]:
        trials = self.scenario.procedures[cell[1]].trials
        tuned_on = trials.weights(self.scenario.operating_models) if trials else {}
        essentials: list[Any] = [list(self.stocks), tuned_on, trials and trials.as_dict()]
        essentials += [self.scenario.all_metrics[name].as_dict() for name in (trials.metrics if trials else ())]
        for name in (cell[0], *tuned_on):
            essentials += [each for stock in self.stocks.values() for each in stock._essentials((name, cell[1]))]
        return essentials


class _StockDesign(Design):
    """The design of one of several stocks. Of the fleets and areas that are common to all, it keeps those it has."""

    def __init__(self, whole: MixedFisheryDesign, name: str) -> None:
        self._whole, self._name, self.context = whole, name, f" (for the stock '{name}')"
        self.folder, self.file, self.removals, scenario = whole.folder, whole.file, [], whole.scenario
        self.closed = True
        first, settings = next(iter(scenario.operating_models.items()))
        with self.at(f"operating_models.{first}"):
            own = settings.of_stock(name)
            self._model = self._load(own.model, own.set, own.parameters)
        models = {key: self._narrowed(each).of_stock(name) for key, each in scenario.operating_models.items()}
        procedures = {}
        for key, each in scenario.procedures.items():
            with self.at(f"procedures.{key}"):
                procedures[key] = self.procedure_from(each)
        alone = scenario.of_stock(name).replace(operating_models=models, procedures=procedures)
        super().__init__(alone, whole.folder, whole.file)

    def has_economics(self, cell: Cell) -> bool:
        return self._whole.has_economics(cell)

    def procedure_from(self, procedure: TunedProcedure) -> TunedProcedure:
        return self._narrowed(procedure.replace(rule=procedure.rule)).of_stock(self._name)

    def _narrowed(self, entry: S) -> S:
        tables = (table for table in ("fleets", "areas") if getattr(entry, table, None))
        return entry.replace(**{table: self._of_the_model(entry, table) for table in tables})

    def _of_the_model(self, entry: Settings, table: str) -> dict[str, Any]:
        return {name: each for name, each in getattr(entry, table).items() if name in getattr(self._model, table)}

    def _check_metrics(self) -> None:
        """The metrics themselves are checked once all the stocks are read."""
        self._check_what_is_recorded()
