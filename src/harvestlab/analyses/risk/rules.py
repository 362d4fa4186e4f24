"""The keys of a harvest rule."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from harvestlab.entries.wording import assignments
from harvestlab.inference.monte_carlo import LARGEST_LOG_SD
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import SETTING_DIGITS, show
from harvestlab.solvers.replicates import Census, Tabled
from harvestlab.study.fields import Expression, Name, Number, Positive, Schema


class Rule(Schema):
    """A census every so often, whose count sets parameters until the next."""

    every: Positive = 1.0
    at: Number | None = None
    error: Annotated[Number, Field(ge=0, le=LARGEST_LOG_SD)] = 0.0
    changes: dict[Name, Expression] = Field(default={}, alias="set")
    optimal: str | None = None

    @model_validator(mode="after")
    def _written_or_looked_up(self) -> Self:
        if bool(self.changes) == bool(self.optimal):
            raise ValueError(
                "give one of `set`, as in `set: {H: 0.2*y}`, and `optimal`, which names an entry "
                "of that kind"
            )
        if self.changes and "every" not in self.model_fields_set:
            raise ValueError("`every` is missing; give the time between censuses")
        return self

    def words(self, contents: Contents) -> str:
        census = f"a census every {show(self.every, SETTING_DIGITS)}"
        if self.optimal:
            return f"{census} is looked up in the policy {self.optimal}"
        return f"{census} sets {', '.join(assignments(self.changes, contents.families))}"

    def first(self, start: float) -> float:
        return start if self.at is None else self.at

    def census(self, start: float, policy: Tabled | None = None) -> Census:
        return Census(self.first(start), self.every, self.error, self.changes, policy)
