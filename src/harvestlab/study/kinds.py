"""Registries of kinds, whose classes are named as `module:Class` and imported on demand."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from harvestlab.study.scope import Scope, Unusable


def imported(reference: str) -> Any:
    module, _, name = reference.partition(":")
    return getattr(import_module(module), name)


def reference_to(item: Any) -> str:
    return f"{item.__module__}:{item.__name__}"


def read_kind(kinds: Mapping[str, str], data: Any, scope: Scope) -> Any:
    """An instance of the class that `data["kind"]` names. Raises Unusable."""
    return scope.read(*kind_of(kinds, data, scope))


def kind_of(kinds: Mapping[str, str], data: Any, scope: Scope) -> tuple[Any, dict[str, Any]]:
    """That class, and the rest of the data."""
    plain = [name for name in kinds if ":" not in name]
    if not isinstance(data, dict) or not isinstance(kind := data.get("kind"), str):
        raise scope.give_up(f"needs a `kind`, one of {', '.join(plain)}")
    if not scope.at("kind").known("kind", kind, plain):
        raise Unusable
    form = next((f"{kind}:{key}" for key in data if f"{kind}:{key}" in kinds), kind)
    return imported(kinds[form]), {k: v for k, v in data.items() if k != "kind"}
