"""What a study may write under `fit`, and the production curve that it names."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from harvestlab.analyses.fit.records import Records
from harvestlab.entries.base import Entry
from harvestlab.inference.production.production import OwnProduction, Production
from harvestlab.model.model import Model
from harvestlab.study.distributions import Distribution
from harvestlab.study.fields import DataPath, Expression, Interval, Number, Whole, shorthand
from harvestlab.study.models import ModelSpec

# Every draw is a refit or a path, and every peel a whole fit, so these bound a study's time.
_MOST_DRAWS, _MOST_PEELS = 100_000, 30
_FEWEST_DRAWS = 100


class FitKeys(Entry):
    data: Annotated[
        Records, BeforeValidator(shorthand("file"), json_schema_input_type=Records | str)
    ]
    method: Literal["likelihood", "bayes"] = "likelihood"
    production: Literal["schaefer", "fox", "pella-tomlinson"] | None = None
    model: str | None = None
    capacity: Expression = "K"
    initial_biomass: Literal["capacity", "estimated"] = "capacity"
    dynamics: Literal["annual", "continuous"] = "annual"
    parameters: dict[str, Number] = Field(default={})
    bounds: dict[str, Interval] = Field(default={})
    priors: dict[str, Distribution] = Field(default={})
    bootstrap: Annotated[Whole, Field(ge=0, le=_MOST_DRAWS)] = 1000
    draws: Annotated[Whole, Field(ge=_FEWEST_DRAWS, le=_MOST_DRAWS)] = 4000
    truth: DataPath | None = None
    seed: Whole = 0
    peels: Annotated[Whole, Field(ge=0, le=_MOST_PEELS)] = 5

    @property
    def bayesian(self) -> bool:
        return self.method == "bayes"

    @property
    def named(self) -> set[str]:
        """The quantities of which the study says something."""
        return {*self.parameters, *self.bounds, *self.priors}

    @property
    def start(self) -> str | None:
        """The parameter that sets the first biomass, unless that is the capacity."""
        estimated = "depletion" if self.initial_biomass == "estimated" else None
        return next((name for name in ("B0", "depletion") if name in self.named), estimated)

    def shape(self, spec: ModelSpec | None) -> Production:
        if spec is None:
            return Production(self.production or "schaefer")
        model = Model(spec)
        used = spec.reach([*spec.equations.values(), self.capacity])
        # A parameter written as 0, such as the model's own fishing effort, stays switched off.
        names = [
            name
            for name, value in model.parameters.items()
            if name in used and (value or name in self.named)
        ]
        return OwnProduction(model, self.capacity, names)
