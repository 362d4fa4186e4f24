"""The keys by which an entry names its model, and makes it its own."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field, PrivateAttr

from harvestlab.entries.base import Entry, Sibling
from harvestlab.entries.fitted import Borrowed, FittedKey, borrow, check_source, with_values
from harvestlab.entries.runs import Case
from harvestlab.entries.ties import by_member, tied
from harvestlab.study.expressions import NAME
from harvestlab.study.fields import Name, Sweep, Text, Texts
from harvestlab.study.model_checks import check_terms, collision
from harvestlab.study.models import ModelSpec, Terms
from harvestlab.study.scope import Scope, Unusable


class ModelKeys(Entry):
    TAKES_STARTS: ClassVar[bool] = False  # from a calibration

    model: str | None = Field(default=None, exclude=True)
    parameters: dict[Name, Sweep] = Field(default={})
    cases: dict[Text, Case] = Field(default={})
    terms: Terms = Field(default={}, exclude=True)
    events: Texts | None = Field(default=None, exclude=True)
    fitted: FittedKey | None = None

    _borrowed: Borrowed | None = PrivateAttr(default=None)
    # Stand-ins while the study is checked, and the calibration's values in a job.
    _fitted_values: dict[str, Any] = PrivateAttr(default={})

    def ignores(self) -> list[str]:
        """Parameters whose value in the model is of no consequence, such as a control."""
        return []

    @property
    def starts(self) -> Mapping[str, Any]:
        """Initial values, for the kinds that have them."""
        return {}

    def draws_used(self, asked: int, available: int) -> int:
        return asked

    def overrides(self) -> list[str]:
        """The names whose values the entry sets in all its runs, whatever was fitted."""
        cases = [{*case.parameters, *case.initial} for case in self.cases.values()]
        by_cases = set.intersection(*cases) if cases else ()
        return [*self.parameters, *self.terms, *self.starts, *by_cases]

    def take_fitted(self, borrowed: Borrowed, values: dict[str, Any]) -> None:
        self._borrowed, self._fitted_values = borrowed, values

    def _borrow(self, scope: Scope, sibling: Sibling) -> None:
        if self.fitted is None:
            return
        model, place = self._named_model(scope), scope.at("fitted")
        calibration: Any
        calibration, theirs = sibling(self.fitted.source, place)
        roles = theirs.contents.roles
        check_source(self.fitted, calibration, roles, self.model or next(iter(scope.models)), place)
        overridden = self.overrides() + [name for name in self._moving if name in model.families]
        if not self.TAKES_STARTS:
            overridden += model.equations
        draws = self.draws_used(self.fitted.draws or 0, calibration.bootstrap)
        borrowed = borrow(
            self.fitted.source, draws, calibration, theirs.fitted, model, overridden, place
        )
        if getattr(self, "time", None) and self.events is None and calibration.events is not None:
            others = [name for name in model.events if name not in calibration.events]
            borrowed = borrowed.model_copy(update={"other_events": others})
        self.take_fitted(borrowed, borrowed.stand_ins)

    @property
    def _borrowed_names(self) -> list[str]:
        return [*self._borrowed.estimated, *self._borrowed.starts] if self._borrowed else []

    @property
    def _moving(self) -> list[str]:
        return [*self.ignores(), getattr(self, "control", None) or ""]

    def _own_model(self, scope: Scope) -> ModelSpec:
        """The study's model with this entry's terms, events and fixed values."""
        model = self._named_model(scope)
        model = self._borrowed.applied(model) if self._borrowed else model
        for name in self.terms:
            if name in {**model.quantities, **model.totals} and name not in model.terms:
                raise scope.at("terms", name).give_up(f"the model already has `{name}`; rename it")
        model = model.model_copy(update={"terms": model.terms | self.terms})
        check_terms(model, scope)
        written, model = model, self._with_ties(model, scope)
        settable = {k: q for k, q in model.quantities.items() if k not in model.equations}
        for name in self.events or ():
            scope.at("events").known("event", name, model.events)
        for name in self.parameters:
            if name in model.equations:
                scope.at("parameters", name).refuse(f"`{name}` is a state; set it under `initial`")
            else:
                scope.at("parameters", name).known("parameter", name, settable)
        self._check_cases(written, scope)
        cases = [case.parameters for case in self.cases.values()]
        always = {*self.parameters, *(set.intersection(*map(set, cases)) if cases else ())}
        always |= set(self.ignores()) & set(model.parameters)
        # The model's value of an overridden parameter is dropped, so editing it reruns nothing.
        return with_values(model, dict.fromkeys(always, 0.0)).model_copy(
            update={
                "events": {
                    name: event
                    for name, event in model.events.items()
                    if self.events is None or name in self.events
                },
            }
        )

    def _with_ties(self, model: ModelSpec, scope: Scope) -> ModelSpec:
        """With one parameter for each family that is swept or controlled as a whole."""
        control = getattr(self, "control", None) or ""
        for name in model.families.keys() & self.starts:
            if f"{name}_start" in model.quantities:
                scope.at("initial", name).refuse(collision(f"{name}_start"))
        for name in dict.fromkeys([*self.parameters, *self.ignores(), control]):
            if name not in model.families:
                continue
            members = [x for x in model.families[name].members if x not in self.parameters]
            if members and members[0] in model.equations:
                if name in self.parameters:
                    scope.at("parameters", name).refuse(
                        f"`{name}` is a state; set it under `initial`"
                    )
                    raise Unusable
                continue
            values = {model.parameters[x].value if x in model.parameters else x for x in members}
            if name == control and (len(values) != 1 or members[0] not in model.parameters):
                raise scope.at("control").give_up(
                    f"the members of `{name}` differ, and a control has one value; control one "
                    f"member, or multiply `{name}` by a parameter and control that"
                )
            model = tied(model, name, self.parameters, NAME.findall(self.model_dump_json()))
        return model

    def _named_model(self, scope: Scope) -> ModelSpec:
        if self.model is None and len(scope.models) != 1:
            raise scope.give_up(
                f"say which model to use, as in `model: {next(iter(scope.models))}`"
                if scope.models
                else "the study has no model; add one under `models`"
            )
        name = next(iter(scope.models)) if self.model is None else self.model
        model = scope.models[name] if scope.at("model").known("model", name, scope.models) else None
        if model is None:
            raise Unusable
        return model

    def _check_cases(self, model: ModelSpec, scope: Scope) -> None:
        settable = [name for name in model.quantities if name not in model.equations]
        given = by_member({**self.parameters, **self.starts}, model)
        given = dict.fromkeys(self._borrowed_names, 0.0) | given
        for label, case in self.cases.items():
            for section, known in (("parameters", settable), ("initial", list(model.equations))):
                for name in getattr(case, section):
                    place = scope.at("cases", label, section, name)
                    if section == "initial" and "initial" not in type(self).model_fields:
                        place.refuse("this kind of entry has no initial values; remove it")
                    elif not place.known("name", name, known):
                        continue
                    elif not isinstance(given.get(name, 0.0), float | str):
                        place.refuse(f"`{name}` is also swept; keep the case or the sweep")
                    elif name not in {**given, **model.parameters} and not all(
                        name in getattr(other, section) for other in self.cases.values()
                    ):
                        place.refuse(f"`{name}` has no value in some cases; set it in all of them")
