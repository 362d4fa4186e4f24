"""Switches on states, each kept in one mode for a whole step so that the step is smooth.

A switch is an inequality, a corner such as `min`, or a stair such as `floor`. Its level is the
quantity that decides it. Its mode is a whole number: 1 or 0 as the level is above zero or not, or
for a stair the level's whole part. A guard is positive for as long as a mode is right.

Where both sides of a switch push towards it, a run slides along it, with the mix of the two sides'
rates that keeps it there. See Filippov, Differential Equations with Discontinuous Righthand Sides
(1988), and Piiroinen and Kuznetsov, ACM Transactions on Mathematical Software 34 (2008).
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.codegen import Tracer
from harvestlab.model.derivatives import derivatives
from harvestlab.model.shapes import CORNERS, INEQUALITIES, STAIRS
from harvestlab.model.tracing import Value, all_of, floor, lower, total, vector, where
from harvestlab.solvers.program import Program
from harvestlab.solvers.tolerances import HUGE, TINY
from harvestlab.study.expressions import Node

BLUR = 1e-13  # of the numbers that a level is made of: within this, its sign may be rounding
_MIX_BLUR = 1e-10  # the same for a share of a sliding mix, which is a quotient of differences


class Exit(NamedTuple):
    """A way out of a mode: the switch's number, and whether its mode then rises or falls."""

    switch: int
    direction: int


# The exits that a run slides on. Each group is one surface, which several switches may share.
Sliding = tuple[tuple[Exit, ...], ...]


class Frozen(Tracer):
    """Expressions with some switches held in given modes. It notes what it sees of each."""

    def __init__(
        self, known: Mapping[str, Any], terms: Mapping[str, Node], modes: Mapping[Node, Any]
    ) -> None:
        """A mode is a value, or a function that chooses one given the mode that is true here."""
        self._modes = modes
        self.levels: dict[Node, Any] = {}
        self.true_modes: dict[Node, Any] = {}
        super().__init__(known, terms)

    def value(self, node: Node) -> Any:
        if node.op in INEQUALITIES or node not in self._modes:
            return super().value(node)
        a, b, *_ = *map(self.value, node.args), None
        if node.op == "mod":
            return a - b * self._mode(node, a / b)
        if node.op == "ceil":
            return -self._mode(node, -a)
        if node.op in STAIRS:
            return self._mode(node, a + 0.5 if node.op == "round" else a)
        level = a if node.op == "abs" else a - b if node.op == "max" else b - a
        return where(self._mode(node, level, level >= 0) != 0, a, -a if node.op == "abs" else b)

    def truth(self, node: Node) -> Any:
        if node.op not in INEQUALITIES or node not in self._modes:
            return super().truth(node)
        a, b = map(self.value, node.args)
        return self._mode(node, a - b if ">" in node.op else b - a, super().truth(node)) != 0

    def _mode(self, node: Node, level: Any, above: Any = None) -> Any:
        true = floor(level) if above is None else where(above, 1, 0)
        self.levels[node], self.true_modes[node] = level, true
        mode = self._modes[node]
        return mode(true) if callable(mode) else mode


class Sample(NamedTuple):
    """The model at one time and state."""

    tracer: Frozen
    guards: np.ndarray  # one for each exit; then for each sliding group, three
    mixed: Callable[[Sequence[Node]], np.ndarray]  # any expressions, as they are while sliding
    rates: np.ndarray


class Switches:
    """The switches that a program watches, in the rows `mode<i>`."""

    def __init__(self, program: Program, nodes: list[Node], sliding: Sliding = ()) -> None:
        self.program, self.model, self.nodes, self.sliding = program, program.model, nodes, sliding
        self.modes = [program.row(f"mode{index}") for index in range(len(nodes))]
        # The far side of a switch may be undefined, as with `where(N > 5, sqrt(N - 5), 0)`.
        # A run that finds it so is thawed, and takes the true modes until it next switches.
        self.thawed = program.row("thawed") != 0 if nodes else False
        self.exits = [
            Exit(index, direction) for index in range(len(nodes)) for direction in (1, -1)
        ]
        self._slid = {nodes[exit.switch] for group in sliding for exit in group}
        # A switch around a sliding one may be in another mode on each side, so it is left free.
        self._free = {
            node
            for node in nodes
            if node not in self._slid and self._slid.intersection(self.model.parts([node]))
        }

    def can_slide(self, switch: int) -> bool:
        node = self.nodes[switch]
        return node.op not in CORNERS and node not in self._slid | self._free

    def states_of(self, switch: int) -> frozenset[str]:
        return frozenset(self.model.reach([self.nodes[switch]]).intersection(self.model.states))

    def sample(self, known: Mapping[str, Any], at_zero: Mapping[int, Any] | None = None) -> Sample:
        """`at_zero` has a test for each held state: while that is true it may rise but not fall."""
        sides = [self._side(known, group) for group in ((), *self.sliding)]
        by_side = [vector(map(side.value, self.model.equations)) for side in sides]
        for node in self.nodes:
            sides[0].value(node)
        shares, pulls = self._shares(known, sides[0], by_side)
        free, pinned = _mixed(shares, by_side), self._pinned()
        if held := {i: x & (free[i] < 0) for i, x in (at_zero or {}).items() if i not in pinned}:
            # It is the mix that is held, not each side: then the other states alone keep the level.
            for rates in by_side:
                rates[list(held)] = [where(stays, 0, rates[i]) for i, stays in held.items()]
            shares, pulls = self._shares(known, sides[0], by_side)
        rates = _mixed(shares, by_side)
        rates[pinned] = 0.0
        guards = [self._guard(exit, sides[0]) for exit in self.exits]
        for share, pull in zip(shares, pulls, strict=True):
            guards += [share, 1 - share, pull]

        def mixed(trees: Sequence[Node]) -> np.ndarray:
            return _mixed(shares, [vector(map(side.value, trees)) for side in sides])

        return Sample(sides[0], vector(guards), mixed, rates)

    def blurs(self, known: Mapping[str, Any], sample: Sample) -> np.ndarray:
        """For each guard, how far below zero it must go for the run to have crossed."""
        levels = [sample.tracer.levels[node] for node in self.nodes]
        sizes = abs(vector(levels))
        for name in self._moving().intersection(known):
            if isinstance(value := known[name], Value):
                sizes += abs(vector(derivatives(self.program.tape, levels, {value.name: value})))
        blurs = [where(size < HUGE, BLUR * size, 0) + TINY for size in sizes]
        by_exit = [blurs[exit.switch] for exit in self.exits]
        return vector([*by_exit, *[_MIX_BLUR, _MIX_BLUR, TINY] * len(self.sliding)])

    def add_readings(self, known: Mapping[str, Any], sample: Sample) -> None:
        """What `Switching` needs to know of a run where it stands."""
        tracer = sample.tracer
        self.program.readings |= {
            "guards": list(sample.guards),
            "blurs": list(self.blurs(known, sample)),
            "levels": [tracer.levels[node] for node in self.nodes],
            "true_modes": [tracer.true_modes[node] for node in self.nodes],
            "tests": [where(tracer.truth(test), 1, 0) for test in self.model.tests],
        }

    def crossed(self, after: Sample) -> Any:
        """Whether a step that ends here has left a mode. It may have begun a hair outside."""
        before, blurs = self.program.readings["guards"], self.program.readings["blurs"]
        outside = zip(after.guards, before, blurs, strict=True)
        return ~all_of(~_below(end, lower(start, 0) - blur) for end, start, blur in outside)

    def _pinned(self) -> list[int]:
        """A state that slides on a level of its own stands still, and must do so exactly."""
        levels = [self.model.reach([self.nodes[group[0].switch]]) for group in self.sliding]
        moving = [used & self._moving() for used in levels]
        return [i for i, state in enumerate(self.model.states) if {state} in moving]

    def _moving(self) -> set[str]:
        linear = (name for name, signal in self.model.forcings.items() if signal.linear)
        return {"t", *self.model.states, *linear}

    def _side(self, known: Mapping[str, Any], across: Sequence[Exit]) -> Frozen:
        modes: dict[Node, Any] = {}
        for index, (node, mode) in enumerate(zip(self.nodes, self.modes, strict=True)):
            if node in self._slid:
                modes[node] = mode + dict(across).get(index, 0)
            elif node in self._free:
                modes[node] = lambda true: true
            else:
                modes[node] = lambda true, mode=mode: where(self.thawed, true, mode)
        terms = {k: x for k, x in self.model.terms.items() if k in self.program.used}
        return Frozen(known, terms, modes)

    def _guard(self, exit: Exit, side: Frozen) -> Any:
        node, mode = self.nodes[exit.switch], self.modes[exit.switch]
        level = side.levels[node]
        if node in self._slid | self._free:
            return HUGE
        if node.op in STAIRS:
            return mode + 1 - level if exit.direction > 0 else level - mode
        return (
            where(mode == 0, -level, HUGE) if exit.direction > 0 else where(mode == 0, HUGE, level)
        )

    def _shares(
        self, known: Mapping[str, Any], side: Frozen, by_side: list[np.ndarray]
    ) -> tuple[list[Any], list[Any]]:
        """Each far side's share of the mix that keeps every level still, and its pull back."""
        if not self.sliding:
            return [], []
        own, *others = by_side
        firsts = [group[0] for group in self.sliding]
        levels = [direction * side.levels[self.nodes[switch]] for switch, direction in firsts]
        clock: dict[str, Any] = {known["t"].name: 1.0}
        for name, (_, slope) in self.program.forcings.items():
            clock[known[name].name] = slope if self.model.forcings[name].linear else 0.0

        def drift(rates: np.ndarray, also: Mapping[str, Any]) -> np.ndarray:
            moving = {known[x].name: rate for x, rate in zip(self.model.states, rates, strict=True)}
            found = derivatives(self.program.tape, levels, {**moving, **also})
            return vector(x if isinstance(x, Value) else np.float64(x) for x in found)

        effects = np.array([drift(other - own, {}) for other in others], dtype=object).T
        with np.errstate(all="ignore"):
            return _solved(effects, -drift(own, clock)), list(-effects.diagonal())


def _mixed(shares: list[Any], by_side: list[np.ndarray]) -> np.ndarray:
    own, *others = by_side
    return total([own.copy(), *(x * (far - own) for x, far in zip(shares, others, strict=True))])


def _below(value: Any, limit: Any) -> Any:
    found = value < limit
    return found if isinstance(found, Value) else np.bool_(found)


def _solved(matrix: np.ndarray, right: np.ndarray) -> list[Any]:
    """Gauss-Jordan elimination. It needs no pivoting, since each surface has a pull of its own."""
    rows = [vector([*row, x]) for row, x in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        rows[k] = rows[k] / rows[k][k]
        rows = [row if i == k else row - row[k] * rows[k] for i, row in enumerate(rows)]
    return [row[-1] for row in rows]
