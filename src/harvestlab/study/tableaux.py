"""Explicit Runge-Kutta methods as data: the built-in ones, and the form of a study's own."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from harvestlab.study.fields import Number, Schema, Text


class TableauSpec(Schema):
    """`a` has a row per stage. The empty first row and the zeros may be left out."""

    label: Text = ""
    a: list[list[Number]] = Field(default=[])
    b: Annotated[list[Number], Field(min_length=1, max_length=40)]
    c: list[Number] | None = None

    @model_validator(mode="after")
    def _explicit(self) -> Self:
        if len(self.b) - len(self.a) not in (0, 1):
            raise ValueError(f"`b` has {len(self.b)} weights, so give `a` that many rows")
        if any(any(row[stage:]) for stage, row in enumerate(self.rows)):
            raise ValueError("not explicit; `a` must be zero on and above its diagonal")
        if self.c is not None and len(self.c) != len(self.b):
            raise ValueError("give `c` as many values as `b`, or leave it out")
        if not math.isclose(sum(self.b), 1, rel_tol=1e-9):
            raise ValueError(f"the weights `b` sum to {sum(self.b):.10g}; make them sum to 1")
        return self

    @property
    def rows(self) -> list[list[float]]:
        return [[]] * (len(self.b) - len(self.a)) + self.a

    @property
    def nodes(self) -> list[float]:
        return self.c or [math.fsum(row) for row in self.rows]


BUILT_IN = {
    "euler": TableauSpec(label="Euler", b=[1]),
    "midpoint": TableauSpec(label="Midpoint", a=[[1 / 2]], b=[0, 1]),
    "heun": TableauSpec(label="Heun", a=[[1]], b=[1 / 2, 1 / 2]),
    "rk4": TableauSpec(
        label="RK4", a=[[1 / 2], [0, 1 / 2], [0, 0, 1]], b=[1 / 6, 1 / 3, 1 / 3, 1 / 6]
    ),
}
