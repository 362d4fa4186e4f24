"""One line that says what the runs in a figure used."""

from typing import Any

import pandas as pd

from harvestlab.plots.figure import layers_of
from harvestlab.plots.layer import Layer
from harvestlab.plots.lines import Lines
from harvestlab.results.catalogue import Contents
from harvestlab.results.letters import lettered
from harvestlab.results.numbers import SETTING_DIGITS, listed, show
from harvestlab.results.store import Store

_LONGEST_CASES = 160  # letters; beyond this the cases are only counted
_MOST_ENTRIES = 5  # that are told apart
_AS_WRITTEN = "parameters as in the model"
_GROUPS = ("values", "starts", "method")


def settings_line(drawing: dict[str, Any], store: Store, fixed: dict[str, dict[str, Any]]) -> str:
    """What all the entries share comes first. `fixed` has what each sets for all its runs."""
    drawn = [(x, panel) for panel in drawing["panels"] for x in layers_of(panel) if x.source]
    drawn = [pair for pair in drawn if not isinstance(pair[0], Lines)] or drawn
    facts: dict[str, list[str]] = {}
    names = {}
    for entry in dict.fromkeys(layer.entry for layer, _ in drawn):
        own = [(layer, panel) for layer, panel in drawn if layer.entry == entry]
        swept = _swept([layer for layer, _ in own], store)
        facts[entry] = [x for group in _GROUPS for x in [*fixed[entry][group], *swept[group]]]
        layer, panel = own[0]
        title = panel["title"] if len(drawing["panels"]) > 1 else ""
        names[entry] = title or layer.label or fixed[entry]["title"]
    facts = {entry: own for entry, own in facts.items() if own}
    everything = list(dict.fromkeys(fact for own in facts.values() for fact in own))
    common = [fact for fact in everything if all(fact in own for own in facts.values())]
    sentences = ["; ".join(common)]
    for entry in list(facts)[:_MOST_ENTRIES]:
        if rest := "; ".join(fact for fact in facts[entry] if fact not in common):
            named = names[entry] and names[entry].partition(",")[0] not in rest
            sentences.append(f"{names[entry]}: {rest}" if named else rest)
    if len(facts) > _MOST_ENTRIES:
        sentences.append(f"Others, not listed: {len(facts) - _MOST_ENTRIES}")
    return ". ".join(dict.fromkeys(filter(None, sentences))) or (_AS_WRITTEN if drawn else "")


def _swept(layers: list[Layer], store: Store) -> dict[str, list[str]]:
    """The swept settings of the runs that these layers of one entry pick."""
    contents = store.catalogue[layers[0].entry]
    found: dict[str, list[str]] = {group: [] for group in _GROUPS}
    if not contents.swept or "runs" not in contents.tables:
        return found
    by = ["case"] if "case" in contents.swept else []
    seen: dict[str, pd.DataFrame] = {}
    for layer in layers:
        where = {name: x for name, x in layer.where.items() if name in (*contents.swept, "run")}
        picked = layer.model_copy(update={"where": where})
        for rows in picked.pieces(store, list(contents.swept), "runs"):
            for name in contents.swept:
                own = rows[list(dict.fromkeys([*by, name]))]
                seen[name] = pd.concat([seen.get(name), own]).drop_duplicates()
    cases = seen.pop("case")["case"].tolist() if by else []
    of_cases = {}
    for name, rows in seen.items():
        values = rows[name].dropna().unique()
        if len(values) > 1 and len(rows) == len(cases):
            of_cases[_written(name, contents)] = rows.set_index("case")[name]
        elif len(values):
            group = "values" if contents.swept[name] == name else "starts"
            found[group].append(f"{_written(name, contents)} = {listed(values)}")
    if cases:
        found["values"].insert(0, _cases(cases, of_cases))
    return found


def _cases(cases: list[str], settings: dict[str, pd.Series]) -> str:
    def spelt_out(case: str) -> str:
        own = ", ".join(f"{name} = {show(x[case], SETTING_DIGITS)}" for name, x in settings.items())
        return f"{case} ({own})" if own else case

    texts = (", ".join(map(spelt_out, cases)), ", ".join(cases))
    return next((text for text in texts if len(text) <= _LONGEST_CASES), f"{len(cases)} cases")


def _written(name: str, contents: Contents) -> str:
    return lettered(name) if contents.swept[name] == name else f"{lettered(contents.swept[name])}₀"
