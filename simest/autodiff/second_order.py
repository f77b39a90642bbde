"""The sparse Hessian of a tape's objective, and the third derivatives that the Laplace approximation needs."""

from collections.abc import Sequence

import numpy as np

from simest.autodiff.expressions import Expressions, Node
from simest.autodiff.tape import Tape, no_garbage_collection
from simest.autodiff.unrolling import Unrolled
from simest.kernels.sparse.scalar import Scalar, backward, forward

_GIVEN, _OF_PARAMETERS, _FOR_GRADIENT, _FOR_HESSIAN, _UNUSED = range(5)  # the stretches of a program


class SecondOrder:
    """An objective with its gradient and Hessian in the states, as one program that can itself be differentiated.

    `is_state` marks the states within the tape's one active input. The rest of that input are the parameters.
    It has three stretches: what does not depend on the states, the objective and its gradient, and the Hessian.
    """

    def __init__(self, tape: Tape, is_state: np.ndarray) -> None:
        self._tape, listing = tape, tape.listing()
        (cells,) = listing.inputs.values()
        with no_garbage_collection():
            expressions = Expressions(int(is_state.sum()))
            parameters = [expressions.given() for _ in cells[~is_state]]
            inputs = zip([*cells[is_state], *cells[~is_state]], [*expressions.variables, *parameters], strict=True)
            unrolled = Unrolled(listing, expressions, dict(inputs))
            gradient, hessian = expressions.derivatives(unrolled.objective)
            position = self._lay_out(expressions, [unrolled.objective, *gradient], list(hessian.values()))

        self.rows, self.columns = np.array(list(hessian), dtype=int).reshape(-1, 2).T
        """Of the entries in the Hessian's lower triangle that can differ from 0."""
        self._states = slice(expressions.variables[0], expressions.variables[-1] + 1)
        self._parameters = slice(self._states.stop, self._states.stop + len(parameters))
        self._objective = int(position[unrolled.objective])
        self._gradient, self._hessian = position[gradient], position[list(hessian.values())]
        self._data, self._data_cells = position[list(unrolled.data.values())], np.array(list(unrolled.data), dtype=int)
        self._values, self._adjoints = np.zeros((2, len(self._program)))
        self._values[position[list(expressions.constants)]] = list(expressions.constants.values())
        self.load_data()

    @property
    def operations(self) -> int:
        return len(self._program)

    def load_data(self) -> None:
        """Take over the data that the tape now has. The parameters must be set again afterwards."""
        self._values[self._data] = self._tape.values_from_data()[self._data_cells]

    def set_parameters(self, parameters: np.ndarray) -> None:
        self._values[self._parameters] = parameters
        forward(self._program, self._values, self._ends[_GIVEN], self._ends[_OF_PARAMETERS])

    def at(self, states: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective, and its gradient in the states."""
        values = self._values
        values[self._states] = states
        forward(self._program, values, self._ends[_OF_PARAMETERS], self._ends[_FOR_GRADIENT])
        return values.item(self._objective), values.take(self._gradient)

    def hessian(self) -> np.ndarray:
        """Its entries, at the states last given."""
        forward(self._program, self._values, self._ends[_FOR_GRADIENT], self._ends[_FOR_HESSIAN])
        return self._values.take(self._hessian)

    def slopes_in_states(self, weights: np.ndarray) -> np.ndarray:
        """The gradient in the states of the objective plus a weighted sum of the entries that `hessian` last gave."""
        self._adjoints[: self._ends[_OF_PARAMETERS]] = 0.0
        self._adjoints[self._objective] = 1.0
        self._pass_back(self._hessian, weights, _FOR_HESSIAN)
        return self._adjoints[self._states].copy()

    def slopes_in_parameters(self, weights: np.ndarray) -> np.ndarray:
        """Then the gradient in the parameters of that same total, plus a weighted sum of the gradient in the states."""
        self._pass_back(self._gradient, weights, _FOR_GRADIENT)
        backward(self._program, self._values, self._adjoints, self._ends[_GIVEN], self._ends[_OF_PARAMETERS])
        return self._adjoints[self._parameters].copy()

    def _pass_back(self, positions: np.ndarray, weights: np.ndarray, stretch: int) -> None:
        np.add.at(self._adjoints, positions, weights)  # entries that are equal share a position
        backward(self._program, self._values, self._adjoints, self._ends[_OF_PARAMETERS], self._ends[stretch])

    def _lay_out(self, expressions: Expressions, gradient: Sequence[Node], hessian: Sequence[Node]) -> np.ndarray:
        """Make the program, and return the position of each node in it.

        Within a stretch, operations that do not wait for each other lie together, so that they overlap in time.
        """
        nodes = np.array(expressions.nodes, dtype=np.int32)
        stretch = np.full(len(nodes), _UNUSED)
        stretch[_needed(expressions, hessian)] = _FOR_HESSIAN
        stretch[_needed(expressions, gradient)] = _FOR_GRADIENT
        stretch[(stretch != _UNUSED) & ~np.array(expressions.varies)] = _OF_PARAMETERS
        stretch[nodes[:, 0] == Scalar.GIVEN] = _GIVEN

        depth = [0] * len(nodes)
        for node, (_, a, b, c) in enumerate(expressions.nodes):
            depth[node] = 1 + max(depth[a], depth[b], depth[c])
        order = np.lexsort((nodes[:, 0], np.where(stretch == _GIVEN, 0, depth), stretch))
        position = np.argsort(order)
        self._ends: list[int] = np.cumsum(np.bincount(stretch, minlength=_UNUSED)).tolist()
        self._program = nodes[order[: self._ends[_FOR_HESSIAN]]]
        self._program[:, 1:] = position[self._program[:, 1:]]
        return position


def _needed(expressions: Expressions, outputs: Sequence[Node]) -> np.ndarray:
    """Whether the outputs depend on each node."""
    nodes, needed = expressions.nodes, [False] * len(expressions.nodes)
    for node in outputs:
        needed[node] = True
    for node in range(len(nodes) - 1, -1, -1):
        if needed[node]:
            _, a, b, c = nodes[node]
            needed[a] = needed[b] = needed[c] = True
    return np.array(needed)
