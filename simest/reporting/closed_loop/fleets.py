"""What each fleet lands and discards under each procedure."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Shaded, Table
from simest.reporting.closed_loop.procedures import MOST_PANELS
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.closed_loop.scorecard import procedure_entry, shades_of
from simest.reporting.fleet_catches import STACKED, STACKED_CAPTION, fleet_key, stacked_catches
from simest.reporting.quantities import axis_unit_of, name_of
from simest.reporting.study import Cell
from simest.reporting.wording import titled


def catches(replicates: Replicates, group: str) -> Gallery:
    loop = replicates.loop
    gallery = Gallery("Catch by fleet", f"The mean over the replicates. {STACKED_CAPTION}", most_panels=MOST_PANELS)
    if len(fleets := replicates.fleets(group)) > 1:
        gallery.key, y = fleet_key(fleets), titled("Catch", axis_unit_of("catch", loop.units(group)))
        cells = [cell for name in loop.procedures if loop.has_results(cell := (group, name))]
        for cell in cells:
            draw = partial(_catches, replicates=replicates, cell=cell, cells=cells)
            gallery.add(loop.name(cell), "Year", y, draw, procedure=cell[1])
    return gallery


def fleet_table(replicates: Replicates, group: str) -> Table:
    """The mean landings of each fleet, and the dead discards of those that have any."""
    loop, fleets = replicates.loop, replicates.fleets(group)
    procedures = [name for name in loop.procedures if len(fleets) > 1 and loop.has_results((group, name))]
    columns = {}
    for quantity, direction in zip(STACKED, (1, -1), strict=True):
        for fleet in fleets:
            means = [replicates.outcomes((group, name)).fleet_means[fleet, quantity] for name in procedures]
            if any(mean.value > 0 for mean in means):
                parts = (mean.as_number().partition(" ± ") for mean in means)
                shades = shades_of([direction * mean.value for mean in means])
                entries = [Shaded(a, f"± {b}" * bool(b), shade) for (a, _, b), shade in zip(parts, shades, strict=True)]
                columns[Shaded(fleet, name_of(quantity).lower())] = entries
    rows = [
        [procedure_entry(loop, name), *entries] for name, *entries in zip(procedures, *columns.values(), strict=True)
    ]
    unit = axis_unit_of("catch", loop.units(group))
    caption = f"The mean over the years, in {unit}. Darker blue is better for that fleet. ± is the Monte Carlo error."
    return Table(loop.title("Each fleet", group), [Shaded("Procedure"), *columns], rows, caption)


def _catches(axes: Axes, replicates: Replicates, cell: Cell, cells: Sequence[Cell]) -> None:
    """The panels of all the `cells` share their scale."""
    stacked_catches(axes, replicates.outcomes(cell).fleet_catches)
    totals = pd.concat([replicates.outcomes(each).fleet_catches.sum(axis=1) for each in cells])
    axes.set_ylim(0, 1.05 * totals.max() or 1)
