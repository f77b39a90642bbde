"""A loop whose body is traced once, however many rounds it has."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from operator import itemgetter

import numpy as np

from simest.autodiff.recording import Loop, Recording
from simest.autodiff.traced import Array, Traced, view_in
from simest.autodiff.views import Buffer, Stage, View

Row = Callable[[Array], Array]
"""From an array with a row for each round, to the row of the present round."""
Step = Callable[[Sequence[Array], Row], tuple[Sequence[Array], Sequence[Array]]]

being_recorded: ContextVar[Recording | None] = ContextVar("being_recorded", default=None)


def scan(step: Step, state: Sequence[Array], rounds: int) -> tuple[list[Array], list[Array]]:
    """Call `state, results = step(state, row)` in each round. Returns the last state, and the results stacked along a
    new first axis. The state keeps its shapes."""
    recording = being_recorded.get()
    if recording and not recording.loop and rounds > 1:
        return _recorded(recording, step, state, rounds)
    results = []
    for i in range(rounds):
        state, result = step(state, itemgetter(i))
        results.append(result)
    return list(state), [np.stack(column) for column in zip(*results, strict=True)]


def _recorded(recording: Recording, step: Step, state: Sequence[Array], rounds: int) -> tuple[list[Array], list[Array]]:
    view_of = partial(view_in, recording)

    def in_round(view: View, later: int = 0) -> View:
        """The row of a view that belongs to the present round."""
        return view.sliced((later,))._replace(buffer=view.buffer.moving(view.strides[0]))

    def stacked(view: View) -> View:
        return View(view.buffer.root, view.offset, (loop.rounds, *view.shape), (view.buffer.step, *view.strides))

    def traced(views: Sequence[View]) -> list[Array]:
        return [Traced(recording, view) for view in views]

    loop = Loop(rounds)
    shapes = [(loop.rounds + 1, *np.shape(array)) for array in state]
    states = [View.whole(Buffer(int(np.prod(shape)), Stage.ACTIVE), shape) for shape in shapes]
    for history, first in zip(states, state, strict=True):
        recording.copy(history.sliced((0,)), view_of(first))

    recording.loop = loop
    state, results = step(
        traced([in_round(each) for each in states]), lambda array: Traced(recording, in_round(view_of(array)))
    )
    for history, following in zip(states, state, strict=True):
        recording.copy(in_round(history, later=1), view_of(following))
    recording.loop = None
    recording.instructions += loop.body
    return traced([each.sliced((-1,)) for each in states]), traced([stacked(view_of(each)) for each in results])
