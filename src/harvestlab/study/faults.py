"""Faults in a user's files, and how they are worded."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    file: str
    line: int  # 0 where there are no lines
    key: Key
    message: str

    def __str__(self) -> str:
        key = ".".join(map(str, self.key))
        place = f"{self.file}:{self.line}" if self.line else self.file
        return f"{place}: {key + ': ' if key else ''}{self.message}"


class Refusal(Exception):
    """Something the user can mend. It is shown as a message, never as a traceback."""


def refusal(faults: Iterable[Fault]) -> Refusal:
    ordered = sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.line))
    return Refusal("\n".join(map(str, ordered)))


def once_per_family(faults: Iterable[Fault], families: Mapping[str, list[str]]) -> list[Fault]:
    """Faults that differ only in the member of an indexed name that they speak of, said once."""
    owners = {member: name for name, members in families.items() for member in members}
    groups: dict[Fault, list[Fault]] = {}
    for fault in dict.fromkeys(faults):
        message = re.sub(r"\w+", lambda word: owners.get(word[0], word[0]), fault.message)
        groups.setdefault(replace(fault, message=message), []).append(fault)
    found = []
    for general, (first, *others) in groups.items():
        name = next((owners[x] for x in re.findall(r"\w+", first.message) if x in owners), "")
        if not (others and name):
            found.append(first)
        elif len(others) + 1 == len(families[name]):
            found.append(general)
        else:
            more = f" (and likewise for {len(others)} more of `{name}`)"
            found.append(replace(first, message=first.message + more))
    return found


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not known, and offer the likeliest one that is."""
    options = list(dict.fromkeys(known))
    lowered = {option.lower(): option for option in options}
    close = difflib.get_close_matches(name, options, 1) or [
        lowered[match] for match in difflib.get_close_matches(name.lower(), lowered, 1)
    ]
    if close:
        return f"unknown {what} `{name}`; did you mean `{close[0]}`?"
    if not options:
        return f"unknown {what} `{name}`; none is defined, so define it first"
    listed = ", ".join(f"`{option}`" for option in options[:20])
    return f"unknown {what} `{name}`; use one of {listed}{', ...' if options[20:] else ''}"
