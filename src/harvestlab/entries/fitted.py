"""The key `fitted`: what an entry takes from a calibration, as far as a check can know it.

The estimates do not exist yet when a study is checked. `entries/estimates.py` reads them when the
entry's job opens.
"""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from harvestlab.entries.ties import by_member
from harvestlab.results.draws import DRAW
from harvestlab.study.fields import Count, Schema, shorthand
from harvestlab.study.model_checks import collision
from harvestlab.study.models import ModelSpec, Parameter, Terms
from harvestlab.study.scope import Scope


class Fitted(Schema):
    source: str = Field(alias="from")
    draws: Count | None = None


FittedKey = Annotated[
    Fitted, BeforeValidator(shorthand("from"), json_schema_input_type=Fitted | str)
]


class Origin(Schema):
    source: str
    quantity: str  # as that calibration names it
    bounds: list[float]


class Borrowed(Schema):
    """The estimates that an entry does not override, and the settings that they were made with."""

    source: str
    draws: int  # how many of the calibration's are used
    estimated: dict[str, Origin] = Field(default={})  # by parameter or state
    used: list[str] = Field(default=[])  # those of them that bear on the results
    parameters: dict[str, float] = Field(default={})
    starts: dict[str, float | str] = Field(default={})
    terms: Terms = Field(default={})
    other_events: list[str] = Field(default=[])  # which act here unasked, and did not in the fit

    @property
    def sources(self) -> list[str]:
        """A calibration that is itself `fitted` hands on what it took."""
        return list(dict.fromkeys([self.source, *(x.source for x in self.estimated.values())]))

    def applied(self, model: ModelSpec) -> ModelSpec:
        """Without the written values of what is estimated, so that editing one reruns nothing."""
        values = {name: 0.0 for name in self.estimated if name not in model.equations}
        return with_values(
            model.model_copy(update={"terms": model.terms | self.terms}), values | self.parameters
        )

    @property
    def stand_ins(self) -> dict[str, Any]:
        """Values by which to size the job. No result or refusal may depend on them."""
        values: dict[str, Any] = {k: float(np.mean(x.bounds)) for k, x in self.estimated.items()}
        values = {k: np.full(self.draws, x) if self.draws else x for k, x in values.items()}
        return values | {DRAW: np.arange(self.draws)}


def with_values(model: ModelSpec, values: Mapping[str, float]) -> ModelSpec:
    """A term or forcing that is given a value becomes a parameter."""
    parameters = {
        name: Parameter(value=values[name], label=own.label, unit=own.unit)
        for name, own in model.quantities.items()
        if name in values and name not in model.equations
    }
    return model.model_copy(
        update={
            "parameters": model.parameters | parameters,
            "terms": {k: term for k, term in model.terms.items() if k not in values},
            "forcings": {k: item for k, item in model.forcings.items() if k not in values},
        }
    )


def check_source(
    fitted: Fitted, calibration: Any, roles: Mapping[str, Any], model: str, scope: Scope
) -> None:
    """`roles` are the calibration's, and `model` is the name of the model of its user."""
    source = fitted.source
    if "estimated" not in roles:
        hint = ". A `fit` is projected by a `risk` with the key `fit`" * ("priors" in roles)
        raise scope.give_up(f"`{source}` is not a `calibration`; name one that is{hint}")
    if roles["model"] != model:
        raise scope.give_up(
            f"`{source}` fits the model `{roles['model']}`, and this entry uses `{model}`; "
            f"write `model: {roles['model']}`, or calibrate `{model}`"
        )
    if (fitted.draws or 0) > calibration.bootstrap:
        raise scope.at("draws").give_up(
            f"`{source}` makes {calibration.bootstrap:,} draws; ask for no more, or give it "
            f"`bootstrap: {fitted.draws}`"
        )


def borrow(
    source: str,
    draws: int,
    calibration: Any,
    earlier: Borrowed | None,
    model: ModelSpec,
    overridden: Collection[str],
    scope: Scope,
) -> Borrowed:
    """`earlier` is what the calibration itself took from another."""
    if DRAW in {*model.quantities, *model.totals, *model.families}:
        raise scope.give_up(collision(DRAW))
    before = earlier or Borrowed(source=source, draws=0)
    own = {
        name: Origin(source=source, quantity=name, bounds=bounds)
        for name, bounds in calibration.estimate.items()
    }
    taken = by_member(dict.fromkeys(overridden), model)

    def left(settings: Mapping[str, Any]) -> dict[str, Any]:
        return {name: x for name, x in by_member(settings, model).items() if name not in taken}

    # The calibration's versions of the model's terms, with any new ones that those need.
    terms = before.terms | calibration.terms
    changed = model.model_copy(update={"terms": model.terms | terms})
    needed = changed.reach([*model.equations.values(), *model.terms])
    return Borrowed(
        source=source,
        draws=draws,
        estimated=left(before.estimated | own),
        parameters=left(before.parameters | calibration.parameters),
        starts=left(calibration.initial),
        terms={name: x for name, x in terms.items() if name in needed},
    )
