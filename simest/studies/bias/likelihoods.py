"""Why a data term's gradient at the truth may not average 0, even on data that are drawn from the model itself.

Where a term is the log density of its data, the mean is 0. These are the settings under which it is not quite that.
"""

from collections.abc import Iterator

from simest.model.model import Model
from simest.model.terms import is_fitted
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.observations.mean_size import MeanSizeAtAge
from simest.observations.source import Source
from simest.observations.tags import Tags


def biased_terms(model: Model) -> dict[str, list[str]]:
    """Each reason that applies to a model, with the names of the sources that it applies to."""
    found: dict[str, list[str]] = {}
    for name, source in model.data.items():
        if is_fitted(model, source):
            for reason in _reasons(source):
                found.setdefault(reason, []).append(name)
    return found


def _reasons(source: Source) -> Iterator[str]:
    if isinstance(source, Composition):
        yield from _of_composition(source)
    elif isinstance(source, Tags) and source.min_recaptures:
        yield "a release that happens to have few recaptures is left out"
    else:
        yield from _of_spread(source)


def _of_composition(source: Composition) -> Iterator[str]:
    is_multinomial = source.likelihood_kind == "multinomial"
    if source.tail_compression is not None and (source.use & ~source.keeps_tails).any():
        yield "tails are compressed where each sample happens to end"
    if source.pool_below is not None:
        yield "bins are pooled where each sample happens to have few fish"
    if (source.added_constant or getattr(source, "added_before_pooling", 0)) and not is_multinomial:
        yield "the added constant counts as fish in the empty bins"
    if source.likelihood_kind == "dirichlet_multinomial" and (source.drawn_size != source.effective_size).any():
        yield "a whole number of fish is drawn, which is not the n of the likelihood"


def _of_spread(source: Source) -> Iterator[str]:
    """The reasons that apply where the sd depends on parameters."""
    if isinstance(source, Index):
        parts = [each for each in (source.extra_sd, source.sd_factor) if each]
        if not any(each.phase or each.relative_to for each in parts):
            return
        if source.analytic_q:
            yield "the sd is estimated from residuals that the analytic q has made smaller"
    elif not isinstance(source, MeanSizeAtAge):
        return
    if not source.log_sd_term:
        yield "the sd depends on parameters, but its log is left out"
    elif source.precision != 1:
        yield "the sd depends on parameters, and the weight multiplies its log too"
