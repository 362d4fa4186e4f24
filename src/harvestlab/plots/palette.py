"""One colour for each case, method, quantity and label of a study, whatever figure draws it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from harvestlab.plots import style
from harvestlab.plots.pens import entity_in
from harvestlab.results.catalogue import Contents
from harvestlab.study.kinds import imported


class Palette:
    """Entities that are drawn together, or belong together, differ while the colours last."""

    def __init__(
        self, drawings: Iterable[dict[str, Any]], catalogue: Mapping[str, Contents | None]
    ) -> None:
        self._catalogue = {name: found for name, found in catalogue.items() if found}
        families = [
            family
            for contents in self._catalogue.values()
            for family in (contents.cases, contents.methods)
        ]
        self._known = {name for family in families for name in family}
        families += [list(map(own.words, own.states)) for own in self._catalogue.values()]
        figures = [self._entities(drawing) for drawing in drawings]
        drawn = dict.fromkeys(name for figure in figures for name in figure)
        in_families = [name for family in families for name in family if name in self._known]
        order = [name for name in [*style.CUSTOMARY, *in_families, *drawn] if name in drawn]
        self._colours = _assigned(dict.fromkeys(order), [*figures, *families])

    def of(self, drawing: dict[str, Any]) -> dict[str, str]:
        """Only this figure's colours, so that a change to another's does not redraw it."""
        return {name: self._colours[name] for name in self._entities(drawing)}

    def _entities(self, drawing: dict[str, Any]) -> list[str]:
        found = []
        for panel in drawing["panels"]:
            for written in panel["layers"]:
                layer = imported(written["class"]).model_validate(written["keys"])
                contents = self._catalogue.get(layer.entry, Contents(tables={}))
                found += layer.entities(contents)
                named = entity_in(layer.label, self._known)
                if named in self._known or (named and layer.LABEL_HAS_COLOUR):
                    found.append(named)
        return list(dict.fromkeys(found))


def _assigned(names: Iterable[str], groups: list[list[str]]) -> dict[str, str]:
    """Each name in turn takes the first of the colours that its groups use least."""
    used_beside: dict[str, list[Counter[str]]] = defaultdict(list)
    for group in groups:
        used: Counter[str] = Counter()
        for name in group:
            used_beside[name].append(used)
    colours = {}
    for name in names:
        taken = sum(used_beside[name], Counter[str]())
        choices = [style.CUSTOMARY.get(name, style.COLOURS[0]), *style.COLOURS]
        colours[name] = min(choices, key=taken.__getitem__)
        for used in used_beside[name]:
            used[colours[name]] += 1
    return colours
