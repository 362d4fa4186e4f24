"""What checking an entry hands on to its job."""

from typing import Any

from pydantic import Field

from harvestlab.entries.fitted import Borrowed
from harvestlab.results.catalogue import Contents
from harvestlab.study.fields import Schema
from harvestlab.study.models import ModelSpec


class Setup(Schema):
    """All that an entry's job needs beside its own keys. A change to any of it reruns the job."""

    contents: Contents
    model: ModelSpec | None = None
    data: dict[str, Any] = Field(default={})  # plain JSON, such as a data file's numbers
    fitted: Borrowed | None = None
    needs: list[str] = Field(default=[])  # entries whose tables the job reads
