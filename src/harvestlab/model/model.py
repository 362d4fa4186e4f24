"""A checked model, ready to evaluate."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.codegen import on_arrays
from harvestlab.model.forcings import Signal
from harvestlab.study.expressions import COMPARISONS, ROUNDINGS, Node, constant, names, parse, walk
from harvestlab.study.models import ModelSpec


class TimedEvent(NamedTuple):
    at: Sequence[str]
    every: float | None
    until: str | None
    changes: Mapping[str, str]


class Trigger(NamedTuple):
    """An event that acts each time its test turns true."""

    test: Node
    changes: Mapping[str, str]


class Model:
    """Solvers and other mathematics use these attributes, and leave `spec` to the entries.

    In a map, `next` holds each state one step later, and `equations` its change over that step.
    So the equations of both sorts of model vanish at an equilibrium.
    """

    def __init__(self, spec: ModelSpec) -> None:
        self.spec = spec
        self.states = list(spec.equations)
        self.parameters = {name: parameter.value for name, parameter in spec.parameters.items()}
        self.terms = {name: parse(spec.terms[name].expression) for name in spec.term_order()}
        self.equations = [parse(equation) for equation in spec.equations.values()]
        self.discrete = spec.discrete
        self.next = self.equations if spec.discrete else []
        if spec.discrete:
            self.equations = [
                Node("-", (later, Node("name", text=state)))
                for state, later in zip(self.states, self.next, strict=True)
            ]
        self.forcings = {name: Signal(forcing) for name, forcing in spec.forcings.items()}
        self.events = [
            TimedEvent(event.times, event.every, event.until, event.changes)
            for event in spec.events.values()
            if not event.when
        ]
        self.triggers = [
            Trigger(parse(event.test), event.changes)
            for event in spec.events.values()
            if event.when
        ]
        self.at_zero: Mapping[str, str] = spec.at_zero
        self.autonomous = spec.autonomous
        self._functions: dict[tuple[Node, ...], Callable[[Mapping[str, Any]], np.ndarray]] = {}

    def terms_for(self, trees: Iterable[Node]) -> dict[str, Node]:
        """The terms that these expressions need, in an order that can be computed."""
        needed = self.reach(trees)
        return {name: tree for name, tree in self.terms.items() if name in needed}

    def reach(self, trees: Iterable[Node]) -> set[str]:
        return self.spec.reach(name for tree in trees for name in names(tree))

    def evaluate(self, expressions: Sequence[str | Node], values: Mapping[str, Any]) -> np.ndarray:
        """One row per expression, broadcast over `values` of states, parameters and `t`.

        Parameters that are not given take the model's values. Nothing is raised for a pole or an
        overflow: the result is infinite or NaN there.
        """
        trees = tuple(parse(item) if isinstance(item, str) else item for item in expressions)
        if trees not in self._functions:
            inputs = sorted(self.reach(trees) - set(self.terms))
            self._functions[trees] = on_arrays(trees, self.terms_for(trees), inputs)
        given = {**self.parameters, **values}
        if "t" in given:
            for name, signal in self.forcings.items():
                if name not in given:
                    given[name] = signal.at(given["t"], given)
        return self._functions[trees](given)

    def rates(self, values: Mapping[str, Any]) -> np.ndarray:
        return self.evaluate(self.equations, values)

    def keeps_sign(self, index: int) -> bool:
        """Whether a state is plainly a factor of its own rate, and so can never cross zero."""
        if self.discrete:  # a step can jump over it
            return False
        known = {self.states[index]: True}

        def vanishes(part: Node) -> bool:
            if part.op == "name":
                if part.text not in known:
                    known[part.text] = part.text in self.terms and vanishes(self.terms[part.text])
                return known[part.text]
            found = [vanishes(arg) for arg in part.args]
            if part.op == "/":
                return found[0] and not found[1]
            if part.op == "^":
                return found[0] and not names(part.args[1]) and constant(part.args[1]) >= 1
            return any(found) if part.op == "*" else part.op in ("+", "-", "neg") and all(found)

        return vanishes(self.equations[index])

    @cached_property
    def with_totals(self) -> "Model":
        """The model with each total as one more state, whose rate is what it adds up."""
        rates = {
            name: f"{name} + ({total.expression})" if self.discrete else total.expression
            for name, total in self.spec.totals.items()
        }
        return Model(self.spec.model_copy(update={"equations": self.spec.equations | rates}))

    def standing_still(self, trees: Sequence[Node]) -> "Model":
        """A model in which nothing changes, though its rates hold these expressions."""
        still = copy.copy(self)
        zero = Node("number", text="0")
        unseen = reduce(lambda rest, tree: Node("where", (zero, tree, rest)), trees, zero)
        still.equations = [unseen, *[zero] * len(self.states[1:])]
        still.discrete, still.next = False, []
        still.events, still.triggers, still.at_zero = [], [], {}
        return still

    @property
    def tests(self) -> list[Node]:
        return [trigger.test for trigger in self.triggers]

    def parts(self, trees: Sequence[Node] | None = None) -> list[Node]:
        """Every part of these trees, or of the equations, and of their terms: inner parts first."""
        trees = self.equations if trees is None else trees
        trees = [*self.terms_for(trees).values(), *trees]
        return list(dict.fromkeys(node for tree in trees for node in walk(tree)))

    def depends_on_state(self, node: Node) -> bool:
        return not self.reach([node]).isdisjoint(self.states)

    def switches_on_state(self, also: Sequence[str] = ()) -> bool:
        """Whether a rate can jump as a state changes, or with `also` uses these functions."""
        ops = (*COMPARISONS, *ROUNDINGS, "mod", *also)
        return any(node.op in ops and self.depends_on_state(node) for node in self.parts())
