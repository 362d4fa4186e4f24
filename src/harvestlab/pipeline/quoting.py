"""Checking the placeholders in a study's text, and finding the settings that they quote."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from harvestlab.entries.base import Entry
from harvestlab.entries.runs import expressions_in, length_of, values_of
from harvestlab.entries.setup import Setup
from harvestlab.report.prose import PLACEHOLDER, listed
from harvestlab.study.expressions import parse
from harvestlab.study.fields import Spaced, as_list
from harvestlab.study.scope import Scope

_MOST_LISTED = 50


class Quoting:
    """`{{ name }}` is a study's value; `{{ owner.name }}` is an entry's or a model's setting."""

    def __init__(
        self, values: Collection[str], entries: Mapping[str, tuple[Entry, Setup] | None]
    ) -> None:
        self._values, self._entries = values, entries
        self.settings: dict[str, list[Any]] = {}

    def check(self, text: str, scope: Scope) -> str:
        for found in PLACEHOLDER.finditer(text):
            if found["name"] is None:
                try:
                    parse(found["formula"])
                except ValueError as error:
                    scope.refuse(str(error))
            elif "." in found["name"]:
                self._note_setting(found["name"], scope)
            else:
                scope.known("value", found["name"], self._values)
        return text

    def fill(self, text: str, scope: Scope) -> str:
        """Text inside a figure, which is drawn before values are known: settings only."""

        def setting(found: re.Match[str]) -> str:
            if "." not in (name := found["name"] or ""):
                return found[0]
            self._note_setting(name, scope)
            return listed(self.settings.get(name, [""]), int(found["digits"] or 6))

        return PLACEHOLDER.sub(setting, text)

    def _note_setting(self, reference: str, scope: Scope) -> None:
        owner, _, name = reference.partition(".")
        if not scope.known("entry or model", owner, [*self._entries, *scope.models]):
            return
        if prepared := self._entries.get(owner):
            known = _settings(*prepared)
        elif owner not in self._entries and (model := scope.models[owner]):
            known = {key: [parameter.value] for key, parameter in model.parameters.items()}
        else:
            return  # its own faults are already listed
        if scope.known(f"setting of {owner}", name, known):
            self.settings[reference] = known[name]


def _settings(entry: Entry, setup: Setup) -> dict[str, list[Any]]:
    found: dict[str, Any] = dict(entry) | dict(getattr(entry, "time", ())) | setup.contents.fixed
    found |= {**getattr(entry, "parameters", {}), **getattr(entry, "initial", {})}
    found["noise"] = ", ".join(getattr(entry, "noise", {}).values()) or None
    for holder in [entry, *getattr(entry, "cases", {}).values()]:
        found |= dict(getattr(holder, "rule", None) or ())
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
