"""The objective, the simulator and the reference points that suit a model."""

import numpy as np

from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.model.objective import Objective
from simest.model.reference_points import ReferencePoint, ReferencePoints
from simest.model.simulator import Simulator
from simest.model.surplus.tapes import SurplusObjective, SurplusPoints, SurplusSimulator
from simest.model.terminal_state import TerminalState
from simest.parameters.table import ParameterTable


def objective_of(model: Model) -> Objective:
    """With any random effects among its arguments."""
    return SurplusObjective(model) if model.surplus_production else Objective(model)


def simulator_of(model: Model, keep_catch: bool = False) -> Simulator:
    return SurplusSimulator(model) if model.surplus_production else Simulator(model, keep_catch)


def reference_points_of(model: Model, table: ParameterTable) -> ReferencePoints:
    if model.surplus_production:
        return SurplusPoints(model, table)
    return ReferencePoints(model, table) if model.has_unfished_level else PerRecruitPoints(model, table)


def undefined_in(model: Model) -> tuple[str, ...]:
    """The results that such a model does not have."""
    if model.surplus_production:
        return ("recruitment", "r0")
    return () if model.has_unfished_level else ("depletion", "r0", "ssb0", "f_msy", "msy", "ssb_msy")


class PerRecruitPoints(ReferencePoints):
    """For a stock without an unfished level. Only the F and the SPR of a target per recruit are known."""

    def at(self, target: Target, now: TerminalState, of_unfished: bool = False) -> ReferencePoint:
        unknown = ReferencePoint(*[np.nan] * len(ReferencePoint._fields))
        if self.model.benchmarks.resolved(target).basis in ("msy", "b", "b_of_unfished") or np.isnan(target.level):
            return unknown
        point = super().at(target, now)
        return unknown._replace(f=point.f, spr=point.spr)
