"""Where a fit's reference points are known to differ from those that SS3 would print."""

from collections.abc import Callable

from simest.model.benchmarks import Target
from simest.model.model import Model

_END_OF_SEARCH = 2.7  # times the F at which it starts; its bound is 3, which its shrinking steps do not quite reach


def unlike_benchmarks(model: Model, f_at: Callable[[Target], float]) -> list[str]:
    """A note for each difference, for a model that was read from SS3's files. `f_at` gives the F of a target."""
    benchmarks, notes = model.benchmarks, []
    if benchmarks.msy_basis == "msy":
        start, name = Target("b", benchmarks.biomass_target), "the F of the biomass target"
        if benchmarks.first_slope_over:
            start, name = Target("f0.1"), "F0.1"
        if (f_msy := f_at(Target("msy"))) > _END_OF_SEARCH * f_at(start) > 0:
            notes.append(
                f"Fmsy is {f_msy / f_at(start):.1f} times {name}. SS3's search stops short of 3 times, so its MSY is "
                "lower than the peak of yield that simest gives, and its SSB at MSY is higher."
            )
        if model.recruitment.kind == "hockey_stick":
            notes.append("With hockey-stick recruitment, SS3's search can miss the peak of yield that simest gives.")
    if not model.in_yield.all():
        notes.append("SS3 counts bycatch that is left out of MSY in its catches at the other targets. simest does not.")
    return notes
