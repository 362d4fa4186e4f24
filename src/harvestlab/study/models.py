"""A model with a line for each state and term, and the parts that it is made of."""

from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from harvestlab.study.expressions import names, parse, walk
from harvestlab.study.fields import (
    Expression,
    Name,
    Number,
    Positive,
    Schema,
    Text,
    as_list,
    expression,
    shorthand,
)

DESCRIBED = ("states", "parameters", "forcings", "terms", "totals")  # sections of quantities


class Quantity(Schema):
    label: Text = ""
    unit: Text = ""
    source: Text = ""


class Parameter(Quantity):
    value: Number


class Term(Quantity):
    expression: Expression


_ByMember = list[Any] | dict[str, Any]  # under an indexed name, until it is written out
Parameters = dict[
    Name,
    Annotated[
        Parameter,
        BeforeValidator(shorthand("value"), json_schema_input_type=Parameter | Number | _ByMember),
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
    """It acts at given times, or `when` a test turns true."""

    at: Expression | Annotated[list[Expression], Field(min_length=1)] | None = None
    when: Expression | None = None
    every: Positive | None = None
    until: Expression | None = None
    changes: Annotated[dict[Name, Expression], Field(min_length=1)] = Field(alias="set")

    @field_validator("at", mode="plain", json_schema_input_type=Expression | list[Expression])
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        if value == []:
            raise ValueError("give at least one time")
        if isinstance(value, list):
            return [*map(expression, value)]
        return None if value is None else expression(value)

    @model_validator(mode="after")
    def _one_cause(self) -> Self:
        if (self.at is None) == (self.when is None):
            raise ValueError(
                "give one of `at`, for times, and `when`, for a test. For a time and a test, "
                'use `at` with `set: {N: "where(test, new, N)"}`'
            )
        if self.when and self.every:
            raise ValueError("an event with `when` repeats by itself; remove `every`")
        return self

    @property
    def times(self) -> list[str]:
        return [] if self.at is None else as_list(self.at)

    @property
    def test(self) -> str:
        """`when`, for as long as the event lasts."""
        return f"({self.when}) and t <= ({self.until})" if self.until else self.when or "0"

    @property
    def timing(self) -> list[str]:
        """The expressions of parameters that say when it may act."""
        return [*self.times, *filter(None, [self.until])]

    @property
    def expressions(self) -> list[str]:
        return [*self.timing, *filter(None, [self.when]), *self.changes.values()]


class Index(Quantity):
    members: list[str]  # its labels: whole numbers, or else names


class Family(Quantity):
    """The quantities that one indexed name stands for."""

    axes: list[tuple[str, list[str]]]  # each index, with its labels
    members: list[Name]  # the last index runs fastest


class ModelParts(Schema):
    title: Text = ""
    text: Text = ""
    derive: bool = True
    time_unit: Text = ""
    states: dict[Name, Quantity] = Field(default={})
    parameters: Parameters = Field(default={})
    terms: Terms = Field(default={})
    forcings: dict[Name, Forcing] = Field(default={})
    events: dict[str, Event] = Field(default={})
    totals: Terms = Field(default={})
    at_zero: dict[Name, Literal["hold", "stop"]] = Field(default={})


class ModelSpec(ModelParts):
    """`equations` hold each state's rate, or in a `discrete` model (a map) its next value."""

    equations: Annotated[dict[Name, Expression], Field(min_length=1)]
    discrete: bool = False
    indices: dict[str, Index] = Field(default={})
    families: dict[str, Family] = Field(default={})
    written: dict[str, Any] = Field(default={})  # an indexed model's own lines, for the report

    @property
    def section(self) -> str:
        """The key under which a study writes the equations."""
        return "next" if self.discrete else "equations"

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Everything that an expression may name, except `t`."""
        states = {name: self.states.get(name, Quantity()) for name in self.equations}
        return {**states, **self.parameters, **self.forcings, **self.terms}

    @property
    def size(self) -> int:
        """About how many values one evaluation of everything in the model works out."""
        terms = [term.expression for term in (*self.terms.values(), *self.totals.values())]
        texts = [*self.equations.values(), *terms, *(x.test for x in self.events.values())]
        operations = sum(bool(node.args) for text in texts for node in walk(parse(text)))
        return operations + len(self.quantities) + len(self.totals)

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
        """Whether nothing depends on the time. Events that wait for a test on states do not."""
        events = self.events.values()
        used = [*self.equations.values(), *(x for event in events for x in event.expressions)]
        return not any(event.timing for event in events) and not self.varies_in_time(used)
