"""YAML 1.2 text as a tree of nodes.

libyaml is some twenty times quicker than ruamel.yaml, but it follows YAML 1.1. So ruamel.yaml reads
whatever libyaml refuses or might read otherwise, and it words every error.
"""

import re
from contextlib import suppress
from typing import Any

import yaml

from harvestlab.study import limits

TOO_MANY = f"holds over {limits.YAML_VALUES:,} values once aliases are expanded; use fewer"
# Where the two can both succeed and yet differ.
_DISPUTED = re.compile(
    r"""[\x85\u2028\u2029\ufeff]  # line breaks in YAML 1.1 only, and a stray byte-order mark
    | ^%  # a directive
    | (?<![^\s\[{,])(?:!(?!=\s) | [&*][\w-]+[?:%@`] | \?)  # a tag, an odd anchor, a leading `?`
    | [\[{,]\s*:  # a leading `:` inside brackets
    """,
    re.M | re.X,
)


class _Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
    """Every scalar is text or null."""


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile("(~|null|Null|NULL|)$"), None)


class NotYaml(Exception):
    def __init__(self, error: Exception) -> None:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        opened = getattr(error, "context_mark", None)
        if opened and mark and opened.line != mark.line:
            problem += f", in the part that starts on line {opened.line + 1}"
        remedy = (
            "indent with spaces, not tabs"
            if "\\t" in problem
            else "check the indentation and brackets, and quote text that has `: ` or starts "
            "with a symbol"
        )
        if "but got '['" in problem:
            remedy = (
                'inside {...} or [...], quote whatever has an index, as in {"N[a]": "2*w[a]"}, '
                "or give each item a line of its own"
            )
        super().__init__(f"not valid YAML ({problem}); {remedy}")
        self.line = mark.line + 1 if mark else 1


def compose(text: str) -> Any:
    """The root node, whose `id` is `scalar`, `sequence` or `mapping`. None if there is none."""
    with suppress(yaml.YAMLError):
        _check_size(text)
        if not _DISPUTED.search(text):
            return yaml.compose(text, _Loader)
    from ruamel.yaml import YAML, YAMLError

    try:
        return YAML(typ="safe", pure=True).compose(text)
    except YAMLError as error:
        raise NotYaml(error) from None


def _check_size(text: str) -> None:
    """Stop at a limit before any tree is built. The caller counts again with aliases expanded."""
    shares, values = [1.0], 0.0  # half of a mapping's nodes are keys, which are not values
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.NodeEvent):
            values += shares[-1]
        if isinstance(event, yaml.CollectionStartEvent):
            shares.append(0.5 if isinstance(event, yaml.MappingStartEvent) else 1.0)
        elif isinstance(event, yaml.CollectionEndEvent):
            shares.pop()
        if values > limits.YAML_VALUES:
            raise ValueError(TOO_MANY)
        if len(shares) > 2 * limits.YAML_DEPTH:  # a merge nests without adding a level
            raise RecursionError
