"""A model in the forms that a study file may write, and its reduction to one form."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from harvestlab.study.fields import Expression, Name
from harvestlab.study.models import ModelParts, ModelSpec

Lines = Annotated[dict[Name, Expression], Field(min_length=1)]


class WrittenModel(ModelParts):
    equations: Lines | None = None
    next: Lines | None = None

    @model_validator(mode="after")
    def _flow_or_map(self) -> Self:
        if (self.equations is None) == (self.next is None):
            raise ValueError(
                "give one of `equations`, for each state's rate of change, and `next`, for its "
                "value one unit of time later"
            )
        return self

    def expanded(self) -> ModelSpec:
        parts = {key: getattr(self, key) for key in ModelParts.model_fields}
        lines = self.equations or self.next or {}
        return ModelSpec(**parts, equations=lines, discrete=self.next is not None)
