"""The words that a report uses for the names in a scenario. They change no replicate."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from simest.parameters.settings import Settings
from simest.studies.summaries.metrics import Metric


class Labels(Settings):
    """How the report and the explorer speak of something."""

    label: str | None = Field(None, min_length=1, description="shown in the report, in place of its name")
    description: str | None = Field(None, description="a sentence that tells the report's readers what it is")


LABEL_KEYS = tuple(Labels.model_fields)


def with_metric_labels_apart(scenario: dict[str, Any]) -> dict[str, Any]:
    """A scenario's settings, with the label and description of each metric moved to `metric_labels`.

    An entry that holds nothing else labels a standard metric.
    """
    metrics, labels = scenario.get("metrics"), scenario.get("metric_labels", {})
    if not (isinstance(metrics, Mapping) and isinstance(labels, Mapping)):
        return scenario
    defined, labels = dict(metrics), dict(labels)
    for name, entry in metrics.items():
        if isinstance(entry, Mapping) and (words := _labels_in(entry)):
            labels[name] = words
            defined[name] = {key: value for key, value in entry.items() if key not in words}
            if not defined[name]:
                del defined[name]
    return {**scenario, "metrics": defined, "metric_labels": labels}


def _labels_in(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The label and the description in a metric's entry. A user's own metric keeps its settings of those names."""
    kind = entry.get("kind")
    metric_class = Metric.kinds.get(kind) if isinstance(kind, str) else kind
    own_keys = getattr(metric_class, "model_fields", ())
    return {key: entry[key] for key in LABEL_KEYS if key in entry and key not in own_keys}
