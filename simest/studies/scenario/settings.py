"""The settings of a study, as a scenario file gives them."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from simest.errors import suggestion
from simest.estimation.weighting import Method
from simest.management.assessments import INHERIT, RANDOM, ModelAssessment
from simest.management.behaviour import FleetBehaviour
from simest.management.benchmarking import Benchmarking
from simest.management.procedure import Procedure
from simest.management.sampling import Sampling
from simest.parameters.settings import SettingError, Settings, merge
from simest.studies.records import ALL_STOCKS
from simest.studies.scenario.changes import RECRUITMENT, Change
from simest.studies.scenario.distributions import Distribution, by_dotted_name
from simest.studies.scenario.exact_variants import EXACT_VARIANTS, with_exact_variants
from simest.studies.scenario.grids import Levels, expanded
from simest.studies.scenario.groups import REFERENCE, Weights, check_groups, group_names, pool_name, weights_in
from simest.studies.scenario.history import FishingHistory
from simest.studies.scenario.labels import LABEL_KEYS, Labels, with_metric_labels_apart
from simest.studies.scenario.new_data import with_default_sampling
from simest.studies.scenario.objectives import ManagementObjective, check_objectives
from simest.studies.scenario.recruitment_error import RecruitmentError
from simest.studies.scenario.searches import MOST_REPLICATES, Search, Trials, Tuning
from simest.studies.scenario.stocks import Stocks, check_stocks, of_stock
from simest.studies.scenario.variation import ResampledWeights
from simest.studies.summaries.metrics import Metric, standard_metrics

SCENARIO_VERSION = 1

_FEWEST_DATA_SETS = 20
_OF_ALL_STOCKS = ("group", "weight", "factors", "value_of_information", "tune", "search", *LABEL_KEYS)


class OperatingModel(Labels):
    """The model that stands for the true stock. It also takes a [`grid`](scenarios.md#operating-models)."""

    model: Any = Field(
        None,
        description="any MODEL: a shipped name, or the path of a model's file or folder; needed without `stocks`",
    )
    parameters: Any = Field(None, description="a .par file or parameters.csv with its starting values")
    set: dict[str, Any] = Field({}, description="changes to its settings, made before it is fitted")
    estimate: bool = Field(True, description="whether it is fitted to its own data, or taken as it is")
    uncertainty: Literal["none", "normal", "bootstrap", "posterior"] = Field(
        "none", description="each replicate's parameters: the fit, or a draw from its Hessian, a bootstrap or MCMC"
    )
    posterior: Any = Field(None, description="the folder of an `mcmc` run on this model")
    group: str = Field(
        REFERENCE,
        min_length=1,
        description="the set that it belongs to. The reference set is pooled as `pooled`, and another as `pooled:NAME`",
    )
    weight: NonNegativeFloat | None = Field(
        None, description="within its group; by default 1. If any model has one, results are also given pooled"
    )
    factors: Levels = {}
    draw: dict[str, Distribution] = Field(
        {}, description="in a closed loop, the parameters that each replicate draws, by name"
    )
    depletion: Distribution | None = Field(
        None, description="in a closed loop, each replicate draws that of the last year, and finds a history for it"
    )
    solve_for: Literal["r0", "f"] = Field(
        "r0", description="what gives that depletion: R0 under the real catches, or a factor on every year's F"
    )
    value_of_information: tuple[str, ...] = Field(
        (), description="data sources; for each, the study is also run as if that one had no error"
    )
    process_error: bool = Field(True, description="without it, simulated recruitment follows the curve")
    recruitment_error: RecruitmentError | None = Field(
        None, description="how it is drawn; by default, lognormal with the model's σ"
    )
    changes: dict[str, Change] = Field(
        {}, description="changes over time, by the name of the parameter, or in `recruitment` itself"
    )
    draw_deviations: bool | tuple[str, ...] = Field(
        False, description="the parameters whose yearly `deviations` are drawn anew, or true for all that have them"
    )
    resample_weights: ResampledWeights | None = Field(None, description="in a closed loop, of past years")
    reference_points: Benchmarking = Field(
        default_factory=Benchmarking, description="in a closed loop, how the true ones follow change"
    )
    sampling: dict[str, Sampling] = Field({}, description="how its data are drawn, by data source")
    new_surveys: dict[str, dict[str, Any]] = Field({}, description="surveys that it lacks, each as in a model file")
    new_data: dict[str, dict[str, Any]] = Field(
        {}, description="sources with no real observations, each as in a model file but without a table"
    )
    fleets: dict[str, FleetBehaviour] = Field({}, description="in a closed loop, how single fleets behave")
    stocks: Stocks = None
    history: FishingHistory | None = Field(None, description="in a cross-test, the true F in place of the fitted F")
    keep_catch: bool = Field(False, description="in a cross-test, take the observed catches, not the fitted F")
    keep_recruitment: bool = Field(False, description="in a cross-test, keep the fitted recruitment deviations")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if raw.get("new_data"):
            raw["sampling"] = with_default_sampling(raw.get("sampling", {}), raw["new_data"])
        if raw.get("draw") or raw.get("depletion") is not None:
            raw = {"estimate": False, **raw, "draw": by_dotted_name(raw.get("draw", {}))}
        error = raw.get("recruitment_error")
        return {**raw, "recruitment_error": {"kind": "lognormal", **error}} if isinstance(error, Mapping) else raw

    def check(self) -> None:
        if self.stocks is not None:
            if len(self.stocks) < 2:
                raise SettingError("needs two or more; give a single stock's keys without it", "stocks")
            check_stocks(self, _OF_ALL_STOCKS)
            return
        if "model" not in self.model_fields_set:
            raise SettingError("missing", "model")
        if self.recruitment_error and (self.keep_recruitment or not self.process_error):
            raise SettingError("no recruitment is drawn under this model's other settings", "recruitment_error")
        if self.keep_recruitment and not self.process_error:
            raise SettingError("cannot go with `process_error = false`", "keep_recruitment")
        if (self.uncertainty == "posterior") != (self.posterior is not None):
            raise SettingError('goes with `uncertainty = "posterior"`, which needs it', "posterior")
        if self.history and self.keep_catch:
            raise SettingError("cannot go with `keep_catch`, since the catches follow from F", "history")
        self._check_draws()
        if self.uncertainty != "none" and not self.estimate:
            raise SettingError("needs a model that is fitted", "uncertainty")

    def _check_draws(self) -> None:
        if self.is_drawn and self.uncertainty != "none":
            raise SettingError("cannot go with `draw` or `depletion`", "uncertainty")
        if not self.depletion:
            if self.solve_for != "r0":
                raise SettingError("needs a `depletion`", "solve_for")
        elif not 0 < self.depletion.at(0) <= self.depletion.at(1) <= 1:
            raise SettingError("must stay above 0, and no higher than 1; give it `lower` and `upper`", "depletion")
        elif "recruitment.log_r0" in self.draw:
            raise SettingError(
                "follows from `depletion` and the catches, so it cannot be drawn", "draw.recruitment.log_r0"
            )

    @property
    def drawn_names(self) -> list[str]:
        return [*self.draw, *["depletion"] * bool(self.depletion)]

    @property
    def is_drawn(self) -> bool:
        """Whether each replicate draws its own stock from stated distributions."""
        return bool(self.drawn_names)

    def of_stock(self, name: str) -> "OperatingModel":
        return of_stock(self, name, _OF_ALL_STOCKS)

    def draws_deviations_in(self, parameter: str) -> bool:
        """Whether a parameter that has yearly deviations gets new ones."""
        return self.draw_deviations if isinstance(self.draw_deviations, bool) else parameter in self.draw_deviations

    @property
    def lasting_changes(self) -> list[str]:
        """The names of the parameters that change by more than pulses."""
        return [name for name, change in self.changes.items() if name != RECRUITMENT and not change.is_pulse]


class EstimationModel(Settings):
    """The model that a cross-test fits to the simulated data. It also takes a `grid`."""

    model: Any = Field(None, description="another MODEL; by default, each operating model's own")
    set: dict[str, Any] = Field({}, description="changes to its settings")
    inherit: bool = Field(True, description=INHERIT)
    random: tuple[str, ...] | None = Field(None, description=RANDOM)
    hessian: bool = Field(True, description="whether each fit gets standard errors")
    weighting: Method | None = Field(None, description="how each fit reweights its compositions")
    diagnostics: NonNegativeInt = Field(0, le=10_000, description="data sets that calibrate the checks; 0 makes none")
    retrospective: NonNegativeInt = Field(0, description="years that are peeled from each fit, for its Mohn's rho")
    keep_parameters: bool = Field(
        False, description="record every estimated parameter, and not only those with a true value"
    )
    factors: Levels = {}

    def check(self) -> None:
        for key in ("diagnostics", "retrospective"):
            if getattr(self, key) and self.weighting:
                raise SettingError("cannot go with `weighting`; give each an estimation model of its own", key)
        if 0 < self.diagnostics < _FEWEST_DATA_SETS:
            raise SettingError(
                f"needs {_FEWEST_DATA_SETS} data sets or more, to reach a p-value of 0.05", "diagnostics"
            )


class TunedProcedure(Procedure, Labels):
    """A management procedure: an assessment, a control rule and its implementation. It also takes a `grid`."""

    tune: Tuning | None = Field(None, description="finds the value of one setting before the study runs")
    search: Search | None = Field(None, description="finds the best values of two settings before the study runs")
    factors: Levels = {}
    stocks: Stocks = None

    def check(self) -> None:
        if self.stocks:
            check_stocks(self, _OF_ALL_STOCKS)
        else:
            super().check()
        if self.tune and self.search:
            raise SettingError("give `tune` or `search`, not both", "search")

    @property
    def trials(self) -> Trials | None:
        """Its tuning or its search, if it has either."""
        return self.tune or self.search

    def of_stock(self, name: str) -> "TunedProcedure":
        """The procedure of one stock. A tuning or a search belongs to the whole, and is left out."""
        return of_stock(self, name, _OF_ALL_STOCKS).replace(tune=None, search=None)

    def at(self, values: Mapping[str, float]) -> "TunedProcedure":
        """The procedure with some of its settings, named by their dotted keys, at other values."""
        settings = self.as_dict()
        merge(settings, values)
        changed, stages = self.read(settings), {key.partition(".")[0] for key in values}
        return self.replace(**{stage: getattr(changed, stage) for stage in stages})


def incidental_keys(settings: Settings) -> tuple[str, ...]:
    """The keys of some settings whose values do not tell one study from another.

    A model counts by its contents, wherever its files are, and groups, weights and factors change only summaries.
    """
    if isinstance(settings, OperatingModel):
        return "model", "parameters", "posterior", "weight", "group", "factors", "value_of_information", *LABEL_KEYS
    if isinstance(settings, EstimationModel):
        return "model", "factors"
    if isinstance(settings, TunedProcedure):
        return "factors", *LABEL_KEYS
    return ("model",) if isinstance(settings, ModelAssessment) else ()


class Precision(Settings):
    """Adds replicates until the Monte Carlo error of a metric is small enough everywhere."""

    metric: str = Field(description="the name of the metric whose error counts")
    quantity: str = Field("ssb", description="in a cross-test, the quantity whose metric counts, in every year")
    mc_se: PositiveFloat = Field(description="the largest error that is accepted")
    max_replicates: PositiveInt = Field(
        10_000, le=MOST_REPLICATES, description="it stops at this many, precise enough or not"
    )


class Scenario(Settings):
    """The settings of a study. [Closed loops and cross-tests](scenarios.md) explains them."""

    kind: Literal["closed_loop", "cross_test"] = Field(
        description="a closed loop has `years` and `procedures`, and a cross-test has `estimation_models`"
    )
    description: str = Field("", description="shown in the report")
    replicates: PositiveInt = Field(100, le=MOST_REPLICATES, description="the number of replicates; `-n` overrides it")
    seed: NonNegativeInt = Field(1, description="decides every random draw")
    years: PositiveInt | None = Field(None, le=1000, description="the length of a closed loop")
    start: Literal["warm", "cold"] = Field(
        "warm", description="each assessment starts from the one before, or from the model's own values"
    )
    starts: PositiveInt | None = Field(
        None,
        le=100,
        description="each fit keeps the best of this many starts. By default it has 1, or 3 in a cross-test whose "
        "pilots show several optima",
    )
    plugins: tuple[str, ...] = Field((), description="Python files with your own parts; they are run")
    operating_models: dict[str, OperatingModel] = Field(min_length=1, description="the true stocks")
    procedures: dict[str, TunedProcedure] = Field({}, description="what a closed loop tries on each true stock")
    estimation_models: dict[str, EstimationModel] = Field(
        {}, description="what a cross-test fits to the data of each true stock"
    )
    limit: float = Field(0.2, gt=0, le=1, description="the depletion that the standard risk metrics count as the limit")
    metrics: dict[str, Metric] = Field({}, description="added to the standard ones")
    record: tuple[Literal["effort", "catch_rate", "mean_length", "mean_weight", "numbers_at_age"], ...] = Field(
        (), description="what a closed loop stores beyond the usual quantities, and those that its metrics read"
    )
    metric_labels: dict[str, Labels] = Field({}, description="by metric; they can also be given under `metrics`")
    objectives: dict[str, ManagementObjective] = Field({}, description="by metric; the report judges each procedure")
    precision: Precision | None = Field(None, description="a Monte Carlo error to reach, by adding replicates")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        tables: dict[str, type[Settings]] = {
            "operating_models": OperatingModel,
            "estimation_models": EstimationModel,
            "procedures": Procedure,
        }
        for key, entry_class in tables.items():
            if isinstance(raw.get(key), Mapping):
                with SettingError.beneath(key):
                    raw[key] = expanded(raw[key], entry_class)
        if isinstance(raw.get("operating_models"), Mapping):
            raw["operating_models"] = with_exact_variants(raw["operating_models"])
        return with_metric_labels_apart(raw)

    def check(self) -> None:
        self._check_keys_of_its_kind()
        check_groups(self.operating_models)
        if taken := self.metrics.keys() & standard_metrics(self.limit):
            raise SettingError("a standard metric has this name; choose another", f"metrics.{min(taken)}")
        for name in self.metric_labels.keys() - self.all_metrics.keys():
            hint = suggestion(name, self.all_metrics) if self.all_metrics else "only a closed loop has metrics"
            raise SettingError(f"has a label but no `kind`, and is no standard metric; {hint}", f"metrics.{name}")
        check_objectives(self.objectives, self.all_metrics)
        if self.kind == "closed_loop":
            self._check_closed_loop()
            self._check_stocks()
        else:
            self._check_cross_test()

    def _check_keys_of_its_kind(self) -> None:
        closed = self.kind == "closed_loop"
        needed = ("years", "procedures") if closed else ("estimation_models",)
        foreign = ("estimation_models",) if closed else ("years", "procedures", "metrics", "limit", "record")
        for key in needed:
            if not getattr(self, key):
                raise SettingError(f"missing; a {self.kind} needs it", key)
        for key in foreign:
            if key in self.model_fields_set:
                raise SettingError(f"does not belong in a {self.kind}", key)

    def _check_cross_test(self) -> None:
        for name, each in self.operating_models.items():
            for key in each.model_fields_set & set(LABEL_KEYS):
                raise SettingError("is for closed loops", f"operating_models.{name}.{key}")
            if each.reference_points.as_dict() != Benchmarking().as_dict():
                raise SettingError("is for closed loops", f"operating_models.{name}.reference_points")
            for key in ("resample_weights", "fleets", "stocks", "draw", "depletion", "value_of_information"):
                if getattr(each, key):
                    raise SettingError("is for closed loops", f"operating_models.{name}.{key}")
            for source in (source for source, sampling in each.sampling.items() if sampling.simulate_past):
                key = f"new_data.{source}.since" if source in each.new_data else f"sampling.{source}.simulate_past"
                raise SettingError(
                    "is for closed loops; a cross-test simulates all years", f"operating_models.{name}.{key}"
                )

    def _check_closed_loop(self) -> None:
        for name, each in self.operating_models.items():
            if each.history:
                raise SettingError("is for cross-tests", f"operating_models.{name}.history")
            if each.keep_catch or each.keep_recruitment:
                raise SettingError(
                    "`keep_catch` and `keep_recruitment` are for cross-tests", f"operating_models.{name}"
                )
        if self.precision and "quantity" in self.precision.model_fields_set:
            raise SettingError("is for cross-tests", "precision.quantity")
        for name, procedure in self.procedures.items():
            if procedure.management_lag >= (self.years or 0):
                raise SettingError("no advice would take effect within `years`", f"procedures.{name}.management_lag")
            if procedure.trials:
                with SettingError.beneath(f"procedures.{name}.{'tune' if procedure.tune else 'search'}"):
                    procedure.trials.check_against(self.all_metrics, self.operating_models)

    def _check_stocks(self) -> None:
        names = self.stock_names
        hint = f"it must be one of {', '.join(names)}" if names else "the operating models have no `stocks`"
        for name, each in self.operating_models.items():
            if set(each.stocks or ()) != set(names):
                raise SettingError("every operating model must have the same stocks", f"operating_models.{name}.stocks")
        for name, metric in self.metrics.items():
            if metric.stock is not None and not (names and metric.stock in (*names, ALL_STOCKS)):
                raise SettingError(f"unknown stock; {hint}", f"metrics.{name}.stock")
        for name, procedure in self.procedures.items():
            for stock in (procedure.stocks or {}).keys() - names:
                raise SettingError(f"unknown stock; {hint}", f"procedures.{name}.stocks.{stock}")
            for stock in names:
                with SettingError.beneath(f"procedures.{name}.stocks.{stock}"):
                    if procedure.of_stock(stock).management_lag >= (self.years or 0):
                        raise SettingError("no advice would take effect within `years`", "management_lag")
            for metric_name in procedure.trials.metrics if names and procedure.trials else ():
                if not self.all_metrics[metric_name].stock:
                    cause = f"'{metric_name}' has a value for each stock; use a metric of your own that has a `stock`"
                    raise SettingError(cause, f"procedures.{name}.{'tune' if procedure.tune else 'search'}")

    @property
    def stock_names(self) -> list[str]:
        """The names of the stocks of a mixed fishery. A single stock has none."""
        return list(next(iter(self.operating_models.values())).stocks or ())

    def of_stock(self, name: str) -> "Scenario":
        """The scenario with the metrics and objectives of one stock. It records what the sum of the stocks needs."""
        metrics = {key: each.replace(stock=None) for key, each in self.metrics.items() if each.stock in (None, name)}
        summed = (each for each in self.metrics.values() if each.stock == ALL_STOCKS)
        record = (*self.record, *(quantity for each in summed for quantity in each.quantities_to_record))
        others = self.metrics.keys() - metrics.keys()
        objectives = {key: each for key, each in self.objectives.items() if key not in others}
        return self.replace(metrics=metrics, record=record, objectives=objectives, precision=None)

    @property
    def all_metrics(self) -> dict[str, Metric]:
        return {**standard_metrics(self.limit), **self.metrics} if self.kind == "closed_loop" else {}

    @property
    def weights(self) -> Weights:
        """The weight of each operating model within its group."""
        weights = dict.fromkeys(self.operating_models, 0.0)
        for group in group_names(self.operating_models):
            weights |= weights_in(group, self.operating_models)
        return weights

    @property
    def pools(self) -> dict[str, Weights]:
        """The groups whose results are also given pooled, by their names in a summary."""
        models = {name: each for name, each in self.operating_models.items() if each.group != EXACT_VARIANTS}
        groups = group_names(models)
        tuned_on_group = any(each.trials and not each.trials.operating_model for each in self.procedures.values())
        weighted = any(each.weight is not None for each in models.values())
        if groups == [REFERENCE] and not (len(models) > 1 and (weighted or tuned_on_group)):
            return {}
        return {pool_name(group): weights for group in groups if (weights := weights_in(group, models))}
