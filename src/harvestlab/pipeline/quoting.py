"""Checking the placeholders in a study's text, and finding the settings that they quote."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from harvestlab.entries.base import Entry
from harvestlab.entries.runs import expressions_in, length_of, values_of
from harvestlab.entries.setup import Setup
from harvestlab.report.prose import PLACEHOLDER, is_tex, listed, special_parts, typeset
from harvestlab.study.expressions import parse
from harvestlab.study.fields import Schema, Spaced, as_list
from harvestlab.study.scope import Scope

_MOST_LISTED = 50


class Quoting:
    """`{{ name }}` is a study's value; `{{ owner.name }}` is an entry's or a model's setting."""

    def __init__(
        self, values: Collection[str], entries: Mapping[str, tuple[Entry, Setup] | None]
    ) -> None:
        self._values, self._entries = values, entries
        self.settings: dict[str, list[Any]] = {}
        # Each figure or table referred to. They can be checked only once all are known.
        self.references: list[tuple[str, str, Scope]] = []

    def check(self, text: str, scope: Scope) -> str:
        def inside_tex(found: re.Match[str]) -> str:
            if not found["name"]:
                raise ValueError(f"TeX can quote only values and settings; move `{found[0]}` out")
            self._check_placeholder(found, scope)
            return ""

        for found in special_parts(text):
            try:
                if is_tex(found):
                    typeset(found, inside_tex)
                else:
                    self._check_placeholder(found, scope)
            except ValueError as error:
                scope.refuse(str(error))
        return text

    def _check_placeholder(self, found: re.Match[str], scope: Scope) -> None:
        if found["kind"]:
            if scope.known("kind of reference", found["kind"], ("figure", "table")):
                self.references.append((found["kind"], found["target"], scope))
        elif found["name"] is None:
            parse(found["formula"])
        elif "." in found["name"]:
            self._note_setting(found["name"], scope)
        else:
            scope.known("value", found["name"], self._values)

    def fill(self, text: str, scope: Scope) -> str:
        """Text inside a figure, which is drawn before values are known: settings only."""

        def setting(found: re.Match[str]) -> str:
            if "." not in (name := found["name"] or ""):
                return found[0]
            self._note_setting(name, scope)
            quoted = listed(self.settings.get(name, [""]), int(found["digits"] or 6))
            return f"{quoted} ({caveat})" if (caveat := self.caveat(name)) else quoted

        return PLACEHOLDER.sub(setting, text)

    def estimated(self, model: str) -> set[str]:
        """The parameters of a model that any calibration estimates."""
        roles = [setup.contents.roles for _, setup in filter(None, self._entries.values())]
        own = [x["estimated"] for x in roles if "estimated" in x and x["model"] == model]
        return {name for names in own for name in names["parameters"]}

    def caveat(self, reference: str) -> str:
        """So that a model's written value is not taken for the estimate that entries use."""
        owner, _, name = reference.partition(".")
        replaced = owner not in self._entries and name in self.estimated(owner)
        return "as written, not as fitted" if replaced else ""

    def _note_setting(self, reference: str, scope: Scope) -> None:
        owner, _, name = reference.partition(".")
        if not scope.known("entry or model", owner, [*self._entries, *scope.models]):
            return
        if prepared := self._entries.get(owner):
            known = _settings(*prepared)
            if source := _estimators(owner, prepared[1]).get(name):
                scope.refuse(
                    f"`{name}` is fitted, so it is a result and not a setting; quote a value such "
                    f"as {{from: {source}, where: {{quantity: {name}}}, value: value}}"
                )
                return
        elif owner not in self._entries and (model := scope.models[owner]):
            known = {key: [parameter.value] for key, parameter in model.parameters.items()}
        else:
            return  # its own faults are already listed
        if scope.known(f"setting of {owner}", name, known):
            self.settings[reference] = known[name]


def _estimators(owner: str, setup: Setup) -> dict[str, str]:
    """The calibration behind each name that an entry estimates, or takes an estimate of."""
    taken = setup.fitted.estimated if setup.fitted else {}
    own = [name for names in setup.contents.roles.get("estimated", {}).values() for name in names]
    return {name: origin.source for name, origin in taken.items()} | dict.fromkeys(own, owner)


def _settings(entry: Entry, setup: Setup) -> dict[str, list[Any]]:
    time = getattr(entry, "time", None)  # a calibration's is the name of a column
    found: dict[str, Any] = dict(entry) | (dict(time) if isinstance(time, Schema) else {})
    found |= setup.contents.fixed
    found |= {**getattr(entry, "parameters", {}), **getattr(entry, "initial", {})}
    found["noise"] = ", ".join(getattr(entry, "noise", {}).values()) or None
    for holder in [entry, *getattr(entry, "cases", {}).values()]:
        rule = getattr(holder, "rule", None)
        found |= {} if isinstance(rule, str) else dict(rule or ())
    for case in getattr(entry, "cases", {}).values():
        for name, value in (case.parameters | case.initial).items():
            found[name] = [*(found[name] if isinstance(found.get(name), list) else []), value]
    return {
        name: _listed(value)
        for name, value in found.items()
        if isinstance(value, str | int | float)
        or (
            isinstance(value, Spaced)
            and length_of(value) <= _MOST_LISTED
            and not expressions_in(value)
        )
        or (isinstance(value, list) and value and any(isinstance(x, float) for x in value))
    }


def _listed(setting: Any) -> list[Any]:
    return as_list(setting) if expressions_in(setting) else values_of(setting).tolist()
