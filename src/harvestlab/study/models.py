"""A model as a study file writes it."""

from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from harvestlab.study.expressions import names, parse
from harvestlab.study.fields import (
    Expression,
    Name,
    Number,
    Positive,
    Schema,
    Text,
    shorthand,
)


class Quantity(Schema):
    label: Text = ""
    unit: Text = ""


class Parameter(Quantity):
    value: Number


class Term(Quantity):
    expression: Expression


Parameters = dict[
    Name,
    Annotated[
        Parameter, BeforeValidator(shorthand("value"), json_schema_input_type=Parameter | Number)
    ],
]
Terms = dict[
    Name,
    Annotated[
        Term, BeforeValidator(shorthand("expression"), json_schema_input_type=Term | Expression)
    ],
]


class Forcing(Quantity):
    """A function of time: a window, or a table that is read into `rows` of time and value."""

    window: Annotated[list[Expression], Field(min_length=2, max_length=2)] | None = None
    every: Positive | None = None
    table: str | None = None
    time: Text | None = None
    value: Text | None = None
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None
    rows: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = None
    between: Literal["step", "linear"] = "step"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.window, self.table, self.rows)) != 1:
            raise ValueError("give exactly one of `window`, `table` and `rows`")
        return self


class Event(Schema):
    at: Expression
    every: Positive | None = None
    changes: Annotated[dict[Name, Expression], Field(min_length=1)] = Field(alias="set")


class ModelSpec(Schema):
    title: Text = ""
    time_unit: Text = ""
    states: dict[Name, Quantity] = Field(default={})
    parameters: Parameters = Field(default={})
    terms: Terms = Field(default={})
    equations: Annotated[dict[Name, Expression], Field(min_length=1)]
    forcings: dict[Name, Forcing] = Field(default={})
    events: dict[str, Event] = Field(default={})
    at_zero: dict[Name, Literal["hold", "stop"]] = Field(default={})

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Everything that an expression may name, except `t`."""
        states = {name: self.states.get(name, Quantity()) for name in self.equations}
        return {**states, **self.parameters, **self.forcings, **self.terms}

    def term_order(self) -> list[str]:
        """Each term after those it uses. Raises graphlib.CycleError."""
        uses = {name: names(parse(term.expression)) for name, term in self.terms.items()}
        return [name for name in TopologicalSorter(uses).static_order() if name in self.terms]

    def reach(self, expressions: Iterable[str]) -> set[str]:
        """Every name that these expressions depend on, through terms and windows too."""
        found: set[str] = set()
        waiting = list(expressions)
        while waiting:
            for name in set(names(parse(waiting.pop()))) - found:
                found.add(name)
                if name in self.terms:
                    waiting.append(self.terms[name].expression)
                elif name in self.forcings:
                    waiting += self.forcings[name].window or []
        return found

    def varies_in_time(self, expressions: Iterable[str]) -> bool:
        return bool(self.reach(expressions) & {"t", *self.forcings})

    @property
    def autonomous(self) -> bool:
        return not self.events and not self.varies_in_time(self.equations.values())
