"""Expressions in single numbers, and their first and second derivatives as further expressions.

A tape's whole-array operations hide which numbers depend on which. Written out one number at a time, they show which
second derivatives are 0. Equal expressions are shared, so what is the same in every year is computed once.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from simest.kernels.sparse.scalar import Scalar

Node = int
"""An expression, by its position. It refers only to earlier ones."""

ZERO, ONE, MINUS_ONE = range(3)
_MULTIPLY_ADD, _GIVEN = int(Scalar.MULTIPLY_ADD), int(Scalar.GIVEN)
_DEEPEST = 6  # of the factors within factors that are looked at


class Expressions:
    """The `variables` are what derivatives are taken with respect to."""

    def __init__(self, variables: int) -> None:
        self.nodes: list[tuple[int, Node, Node, Node]] = []
        self.varies: list[bool] = []
        """Whether each node depends on the variables."""
        self.constants: dict[Node, float] = {}
        self._known: dict[object, Node] = {}
        self._reciprocals: dict[Node, Node] = {}
        for number in (0.0, 1.0, -1.0):
            self.constant(number)
        self.variables = [self.given(varies=True) for _ in range(variables)]

    def given(self, varies: bool = False) -> Node:
        """A new input."""
        self.nodes.append((_GIVEN, ZERO, ZERO, ZERO))
        self.varies.append(varies)
        return len(self.nodes) - 1

    def constant(self, number: float) -> Node:
        if number not in self._known:
            node = self._known[number] = self.given()
            self.constants[node] = number
        return self._known[number]

    def multiply_add(self, a: Node, b: Node, c: Node = ZERO) -> Node:
        """a b + c"""
        if a > b:
            a, b = b, a
        if a == ZERO:
            return c
        if a == ONE and c == ZERO:
            return b
        if (node := self._known.get(key := (_MULTIPLY_ADD, a, b, c))) is None:
            if (node := self._simplified(a, b, c)) is None:
                node = len(self.nodes)
                self.nodes.append(key)
                self.varies.append(self.varies[a] or self.varies[b] or self.varies[c])
            self._known[key] = node
        return node

    def add(self, a: Node, b: Node) -> Node:
        return self.multiply_add(ONE, a, b) if a > b else self.multiply_add(ONE, b, a)

    def subtract(self, a: Node, b: Node) -> Node:
        return ZERO if a == b else self.multiply_add(MINUS_ONE, b, a)

    def is_positive(self, a: Node) -> Node:
        """1 or 0."""
        return int(self.constants[a] > 0) if a in self.constants else self.function(Scalar.IS_POSITIVE, a)

    def log(self, a: Node) -> Node:
        """ln(x exp(y)) becomes ln x + y, whose second derivatives in y are plainly 0."""
        rest, exponent = self._without_exponentials(a)
        return exponent if rest == ONE else self.add(self.function(Scalar.LOG, rest), exponent)

    def function(self, op: Scalar, a: Node, b: float = 0.0) -> Node:
        """`b` is an exponent, or the order of a derivative."""
        if op == Scalar.EXP and a == ZERO:
            return ONE
        if (node := self._known.get(key := (int(op), a, self.constant(b), ZERO))) is None:
            node = self._known[key] = len(self.nodes)
            self.nodes.append(key)
            self.varies.append(self.varies[a])
            if op == Scalar.RECIPROCAL:
                self._reciprocals[a] = node
        return node

    def derivatives(self, output: Node) -> tuple[list[Node], dict[tuple[int, int], Node]]:
        """The gradient, and the Hessian's lower triangle without its zeros, by edge pushing (Gower and Mello 2012).

        Going backward, each node hands its first and second derivatives on to the nodes that it came from.
        """
        first: dict[Node, Node] = defaultdict(int, {output: ONE})
        second: dict[Node, dict[Node, Node]] = defaultdict(dict)  # by the later node, and then the earlier
        multiply_add, two = self.multiply_add, self.constant(2.0)

        def gain(i: Node, j: Node, a: Node, b: Node) -> None:
            row, j = (second[i], j) if i >= j else (second[j], i)
            row[j] = multiply_add(a, b, row.get(j, ZERO))

        for node in range(output, self.variables[-1], -1):
            if not (self.varies[node] and (node in first or node in second)):
                continue
            adjoint, slopes = first.pop(node, ZERO), self._slopes(node)
            for other, weight in second.pop(node, {}).items():
                for position, (argument, slope) in enumerate(slopes):
                    if other != node:
                        gain(argument, other, multiply_add(two, slope) if argument == other else slope, weight)
                    else:
                        for earlier, its_slope in slopes[: position + 1]:
                            gain(argument, earlier, multiply_add(slope, weight), its_slope)
            if curvature := self._curvature(node):
                gain(*curvature, adjoint)
            for argument, slope in slopes:
                first[argument] = multiply_add(slope, adjoint, first[argument])

        start = self.variables[0]
        entries = ((i, j, entry) for i in self.variables for j, entry in second[i].items() if entry != ZERO)
        return [first[i] for i in self.variables], {(i - start, j - start): entry for i, j, entry in entries}

    def _simplified(self, a: Node, b: Node, c: Node) -> Node | None:
        """With constants multiplied out, and with x (y / x) as y."""
        constants, (op, x, y, z) = self.constants, self.nodes[b]
        if a in constants and b in constants:
            product = constants[a] * constants[b]
            if c in constants:
                return self.constant(product + constants[c])
            return None if a == ONE else self.multiply_add(ONE, self.constant(product), c)
        if op == _MULTIPLY_ADD and z == ZERO and a in constants and x in constants:
            return self.multiply_add(self.constant(constants[a] * constants[x]), y, c)
        if a in self._reciprocals and (rest := self._without_factor(b, self._reciprocals[a])) is not None:
            return self.add(rest, c)
        return None

    def _without_factor(self, product: Node, factor: Node, depth: int = _DEEPEST) -> Node | None:
        """What is left of a product, or None if that is not one of its factors."""
        op, a, b, c = self.nodes[product]
        if product <= factor or op != _MULTIPLY_ADD or c != ZERO or not depth:
            return ONE if product == factor else None
        for kept, other in ((a, b), (b, a)):
            if (rest := self._without_factor(other, factor, depth - 1)) is not None:
                return self.multiply_add(kept, rest)
        return None

    def _without_exponentials(self, node: Node, depth: int = _DEEPEST) -> tuple[Node, Node]:
        """The x and y of a product x exp(y)."""
        op, a, b, c = self.nodes[node]
        if op == Scalar.EXP:
            return ONE, a
        if op != _MULTIPLY_ADD or c != ZERO or not depth:
            return node, ZERO
        (a, in_a), (b, in_b) = self._without_exponentials(a, depth - 1), self._without_exponentials(b, depth - 1)
        return self.multiply_add(a, b), self.add(in_a, in_b)

    def _slopes(self, node: Node) -> Sequence[tuple[Node, Node]]:
        """Each argument of a node that varies, once, with the node's slope in it."""
        op, a, b, c = self.nodes[node]
        if op != _MULTIPLY_ADD:
            return [] if op == Scalar.IS_POSITIVE else [(a, self._function_derivatives(node)[0])]
        slopes: dict[Node, Node] = {}
        for argument, slope in ((a, b), (b, a), (c, ONE)):
            if self.varies[argument]:
                slopes[argument] = self.add(slopes[argument], slope) if argument in slopes else slope
        return list(slopes.items())

    def _curvature(self, node: Node) -> tuple[Node, Node, Node] | None:
        """The two arguments in which a node has a second derivative, if it has one, and that derivative."""
        op, a, b, _ = self.nodes[node]
        if op != _MULTIPLY_ADD:
            return None if op == Scalar.IS_POSITIVE else (a, a, self._function_derivatives(node)[1])
        return (a, b, self.constant(2.0) if a == b else ONE) if self.varies[a] and self.varies[b] else None

    def _function_derivatives(self, node: Node) -> tuple[Node, Node]:
        """The first and the second."""
        op, a, b, _ = self.nodes[node]
        times, function, constant, number = self.multiply_add, self.function, self.constant, self.constants[b]
        match op:
            case Scalar.EXP:
                return node, node
            case Scalar.LOG:
                inverse = function(Scalar.RECIPROCAL, a)
                return inverse, times(MINUS_ONE, times(inverse, inverse))
            case Scalar.RECIPROCAL:
                square = times(node, node)
                return times(MINUS_ONE, square), times(constant(2.0), times(square, node))
            case Scalar.POWER:
                slope = times(constant(number), function(Scalar.POWER, a, number - 1))
                return slope, times(constant(number * (number - 1)), function(Scalar.POWER, a, number - 2))
            case Scalar.LOGISTIC:
                slope = times(node, self.subtract(ONE, node))
                return slope, times(slope, times(constant(-2.0), node, ONE))
            case Scalar.SINE:
                return function(Scalar.SINE, self.add(a, constant(math.pi / 2))), times(MINUS_ONE, node)
            case Scalar.NORMAL_CDF:
                log_density = times(constant(-0.5), times(a, a), constant(-0.5 * math.log(2 * math.pi)))
                density = function(Scalar.EXP, log_density)
                return density, times(MINUS_ONE, times(a, density))
        return function(Scalar(op), a, number + 1), function(Scalar(op), a, number + 2)
