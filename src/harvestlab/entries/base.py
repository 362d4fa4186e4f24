"""The contract that a simulation or an analysis kind fulfils."""

from collections import Counter
from collections.abc import Callable
from typing import Any, ClassVar

from pydantic import Field

from harvestlab.entries.job import Job
from harvestlab.entries.setup import Setup
from harvestlab.results.catalogue import Contents
from harvestlab.study.fields import Schema, Text
from harvestlab.study.model_checks import collision
from harvestlab.study.scope import Scope

# Gives another entry of the study and its setup; the scope is where to refuse a bad reference.
Sibling = Callable[[str, Scope], tuple["Entry", Setup]]


class Entry(Schema):
    """A subclass's fields are its keys in a study file."""

    TABLES: ClassVar[tuple[str, ...]]  # always written, so that the workflow can name them

    title: Text = Field(default="", exclude=True)
    show: bool | None = Field(default=None, exclude=True)

    def prepare(self, scope: Scope, sibling: Sibling) -> Setup:
        """Check the entry against its study, before any job runs. May raise Unusable."""
        raise NotImplementedError

    def run(self, job: Job) -> None:
        raise NotImplementedError

    def method_words(self, contents: Contents) -> list[str]:
        """How the results were made, in short phrases for the line under a figure."""
        return []

    def default_figures(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        """Figures by name, in the form that a study file would write."""
        return {}

    def default_tables(self, name: str, contents: Contents) -> dict[str, dict[str, Any]]:
        return {}


def check_columns(contents: Contents, scope: Scope) -> None:
    for columns in contents.tables.values():
        for name, uses in Counter(columns).items():
            if uses > 1:
                scope.refuse(collision(name))
