"""The value types that study files are made of.

YAML scalars arrive as text, so each field decides what its value means and `title: 1.10` or a
parameter called `NO` cannot be retyped on the way in.
"""

import math
import re
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
    WithJsonSchema,
    model_validator,
)

from harvestlab.study import expressions, limits

# Read without the expression parser, which is too slow for long lists. Each of these is finite.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{0,30})?([eE][-+]?[0-9]{1,2})?")


class Schema(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, serialize_by_alias=True
    )


def _is_not_finite(text: str) -> bool:
    return text.strip().lstrip("+-.").lower() in ("inf", "infinity", "nan")


def number(value: Any) -> float:
    if isinstance(value, str):
        if _PLAIN_NUMBER.fullmatch(value):
            return float(value)
        if _is_not_finite(value):
            raise ValueError(f"`{value}` is not finite; give a finite number")
        tree = expressions.parse(value)
        if expressions.names(tree):
            raise ValueError(f"`{value}` is not a number; write one such as 0.5, 1e-9 or 1/3")
        return expressions.constant(tree)
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    raise ValueError("give a single finite number here")


def _whole(value: Any) -> int:
    if isinstance(value, int) or (isinstance(value, str) and re.fullmatch("[0-9]{1,30}", value)):
        return int(value)  # a long seed would lose digits as a float
    found = number(value)
    if not found.is_integer():
        raise ValueError(f"must be a whole number, not {found:g}")
    return int(found)


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"must be positive, not {value:g}; give a number above 0")
    return value


def expression(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("give one expression here, such as r*N*(1 - N/K)")
    if not _PLAIN_NUMBER.fullmatch(str(value)):
        expressions.parse(str(value))
    return str(value)


def _start(value: Any) -> float | str:
    """A number, or else an expression that is worked out for each run."""
    written = isinstance(value, str) and not (
        _PLAIN_NUMBER.fullmatch(value) or _is_not_finite(value)
    )
    return value if written and expressions.names(expressions.parse(value)) else number(value)


def _name(value: str) -> str:
    if found := re.fullmatch(r"(\w+)\s*[\[(](.*)[\])]", value):
        if "t" in expressions.NAME.findall(found[2]):
            expressions.refuse_time(found[1], value, on_the_left=True)
        if value.endswith("]"):
            expressions.parse(value)
    if not expressions.NAME.fullmatch(value):
        raise ValueError(f"`{value}` cannot be a name; use letters, digits and `_`, a letter first")
    if value in expressions.RESERVED:
        raise ValueError(f"`{value}` has a fixed meaning in expressions; rename it `{value}_`")
    return value


def identifier(value: str) -> str:
    """A name that becomes part of a path."""
    if not re.fullmatch(r"\w[\w-]{0,79}", value):
        raise ValueError(f"`{value}` cannot be a name; use up to 80 letters, digits, `_` and `-`")
    return value


def _interval(ends: list[float]) -> list[float]:
    if len(ends) != 2 or not ends[0] < ends[1] or not math.isfinite(ends[1] - ends[0]):
        raise ValueError("give two numbers, the lower first, as in [0, 100]")
    return ends


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def shorthand(key: str) -> Callable[[Any], Any]:
    """Let a bare value stand for the mapping `{key: value}`."""
    return lambda value: value if isinstance(value, dict | BaseModel) else {key: value}


_NUMERIC = WithJsonSchema({"type": ["number", "string"]})
Number = Annotated[float, BeforeValidator(number), _NUMERIC]
Positive = Annotated[Number, AfterValidator(_positive)]
Whole = Annotated[int, BeforeValidator(_whole), _NUMERIC]
Count = Annotated[Whole, AfterValidator(_positive)]
Expression = Annotated[str, BeforeValidator(expression), _NUMERIC]
Start = Annotated[float | str, BeforeValidator(_start), _NUMERIC]
Name = Annotated[str, AfterValidator(_name)]
# A number under a name that, if it is indexed, could mean each member or their total.
EACH_OR_TOTAL = object()
Level = Annotated[Number, EACH_OR_TOTAL]
Interval = Annotated[list[Number], AfterValidator(_interval)]
Text = Annotated[str, WithJsonSchema({"type": ["string", "number", "boolean"]})]
Texts = Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=list[Text] | Text)]
# Only the file's name is passed on, so that results do not depend on where a project lives.
DataPath = Annotated[str, PlainSerializer(lambda path: PurePosixPath(path).name)]


class Spaced(Schema):
    """Evenly or geometrically spaced values, both ends included."""

    first: Number = Field(alias="from")
    to: Number
    count: Annotated[Count, Field(le=limits.RUNS)]
    log: bool = False

    @model_validator(mode="after")
    def _possible(self) -> Self:
        ends = [end for end in (self.first, self.to) if not isinstance(end, str)]
        if self.log and ends and min(ends) <= 0 <= max(ends):
            raise ValueError("a `log` sweep cannot reach or cross zero; move its ends")
        if self.count == 1 and self.first != self.to:
            raise ValueError("a `count` of 1 cannot cover both ends; raise it")
        return self


class SpacedStarts(Spaced):
    first: Start = Field(alias="from")  # type: ignore[assignment]
    to: Start  # type: ignore[assignment]


def _sweep_form(value: Any) -> str:
    if isinstance(value, dict | Spaced):
        return "<spaced>"
    return "<list>" if isinstance(value, list) else "<number>"


Sweep = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=1), Tag("<list>")]
    | Annotated[Spaced, Tag("<spaced>")],
    Discriminator(_sweep_form),
]
Starts = Annotated[
    Annotated[Start, Tag("<number>")]
    | Annotated[list[Start], Field(min_length=1), Tag("<list>")]
    | Annotated[SpacedStarts, Tag("<spaced>")],
    Discriminator(_sweep_form),
]


class Time(Schema):
    start: Number = 0.0
    end: Number

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if not 0 < self.span < math.inf:
            raise ValueError("`end` must be later than `start`")
        return self

    @property
    def span(self) -> float:
        return self.end - self.start
