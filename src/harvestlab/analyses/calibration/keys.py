"""What a study may write under `calibration`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from harvestlab.entries.integrating import FromStart
from harvestlab.entries.on_model import ModelEntry
from harvestlab.study.fields import (
    DataPath,
    Expression,
    Interval,
    Name,
    Schema,
    Start,
    Text,
    Texts,
    Time,
    Whole,
    shorthand,
)
from harvestlab.study.models import ModelSpec

Errors = Literal["lognormal", "normal"]
EVERY_COLUMN = "*"
_MOST_DRAWS = 100_000
_TYPICAL = 0.618  # of the way between two bounds; the middle is often 0, where a start may be 1/0


class Source(Schema):
    file: DataPath
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None


class CalibrationKeys(ModelEntry):
    data: Annotated[Source, BeforeValidator(shorthand("file"), json_schema_input_type=Source | str)]
    estimate: Annotated[dict[Name, Interval], Field(min_length=1)]
    observed: Annotated[dict[Text, Expression], Field(min_length=1)]
    given: dict[Text, Text] = Field(default={})
    time: Text | None = None
    initial: dict[Name, Start] = Field(default={})
    errors: Annotated[
        dict[Text, Errors],
        BeforeValidator(shorthand(EVERY_COLUMN), json_schema_input_type=dict[str, Errors] | Errors),
    ] = Field(default={})
    exclude: Texts = Field(default=[])
    derived: dict[Name, Expression] = Field(default={})
    bootstrap: Annotated[Whole, Field(ge=0, le=_MOST_DRAWS)] = 1000
    seed: Whole = 0

    def overrides(self) -> list[str]:
        return [*super().overrides(), *self.ignores()]

    def draws_used(self, asked: int, available: int) -> int:
        return 0

    def errors_of(self, column: str) -> Errors:
        return self.errors.get(column, self.errors.get(EVERY_COLUMN, "lognormal"))

    @property
    def sigmas(self) -> dict[str, str]:
        """The name of each observed column's sigma."""
        several = len(self.observed) > 1
        return {column: f"sigma_{column}" if several else "sigma" for column in self.observed}

    @property
    def inputs(self) -> dict[str, str]:
        """The columns that say where each row lies, by their name in the model."""
        return {"t": self.time} if self.time else self.given

    def typical_run(self, model: ModelSpec, start: float, end: float) -> FromStart:
        """A run from within the bounds, which is checked as any other run of the model is."""
        inside = {k: low + _TYPICAL * (high - low) for k, (low, high) in self.estimate.items()}
        values = dict.fromkeys([*model.equations, *self.given], 1.0) | inside
        return FromStart.model_construct(
            parameters=self.parameters | {k: x for k, x in values.items() if k in model.parameters},
            initial={state: abs(values[state]) for state in model.equations} | self.initial,
            time=Time(start=start, end=end),
        )
