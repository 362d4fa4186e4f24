"""A figure as a study file writes it, and its reduction to panels of checked layers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from harvestlab.plots import KINDS
from harvestlab.results.catalogue import Catalogue
from harvestlab.study.faults import unknown
from harvestlab.study.fields import Count, Interval, Positive, Schema, Text
from harvestlab.study.kinds import read_kind, reference_to
from harvestlab.study.scope import Scope, Unusable

# Fills in the settings that a piece of text quotes.
Fill = Callable[[str, Scope], str]


class Axis(Schema):
    label: Text | None = None
    range: Interval | None = None
    log: bool | None = None


class Panel(Schema):
    """Keys besides these describe a single layer."""

    model_config = ConfigDict(extra="allow")

    title: Text = ""
    x_axis: Axis = Axis()
    y_axis: Axis = Axis()
    split: str = ""
    layers: list[dict[str, Any]] = Field(default=[])


class Figure(Panel):
    """Without `panels` the figure is its own single panel."""

    caption: Text = ""
    alt: Text = ""
    text: Text = ""
    source_figure: Text = ""
    departure: Text = ""
    frames: str = ""
    share: Literal["x", "y", "both", "none"] | None = None
    columns: Annotated[Count, Field(le=4)] | None = None
    height: Annotated[Positive, Field(ge=1, le=30)] | None = None
    panels: Annotated[list[Panel], Field(max_length=60)] = Field(default=[])

    def drawing(self, catalogue: Catalogue, fill: Fill, scope: Scope) -> dict[str, Any]:
        """All that the plotting job needs, which leaves out the caption."""
        if self.panels and (self.layers or self.model_extra):
            key = "layers" if self.layers else next(iter(self.model_extra or ()))
            scope.at(key).refuse(
                f"{unknown('key', key, type(self).model_fields)} (layers go inside `panels`)"
            )
        places = [(panel, scope.at("panels", i)) for i, panel in enumerate(self.panels)] or [
            (self, scope)
        ]
        panels = []
        for panel, place in places:
            layers, split = _layers(panel, catalogue, fill, place), panel.split or self.split
            if split and layers:
                entry, _, table = layers[0]["keys"]["from"].partition(".")
                contents = catalogue.get(entry)
                columns = contents.columns(table or next(iter(contents.tables))) if contents else []
                place.at("split").known("column of the first layer", split, columns)
            axes = {}
            for key in ("x_axis", "y_axis"):
                axes[key] = getattr(self, key).model_dump(exclude_none=True) | getattr(
                    panel, key
                ).model_dump(exclude_none=True)
                if axes[key].get("log") and axes[key].get("range", [1])[0] <= 0:
                    place.at(key).refuse("a `log` axis cannot reach zero; raise its lower end")
            panels.append(
                {
                    "title": fill(panel.title, place.at("title")),
                    "split": split,
                    "layers": layers,
                    **axes,
                }
            )
        return {"panels": panels, "columns": self.columns, "height": self.height}


def _layers(panel: Panel, catalogue: Catalogue, fill: Fill, scope: Scope) -> list[dict[str, Any]]:
    places = [(data, scope.at("layers", index)) for index, data in enumerate(panel.layers)]
    for key in (panel.model_extra or ()) if places else ():
        scope.at(key).refuse(unknown("key", key, type(panel).model_fields))
    layers = []
    for data, place in places or [(panel.model_extra or {}, scope)]:
        with suppress(Unusable):
            layer = read_kind(KINDS, data, place).checked(catalogue, place)
            keys = layer.model_dump(mode="json") | {"label": fill(layer.label, place.at("label"))}
            layers.append({"class": reference_to(type(layer)), "keys": keys})
    return layers


def entries_of(drawing: dict[str, Any]) -> list[str]:
    sources = [layer["keys"]["from"] for panel in drawing["panels"] for layer in panel["layers"]]
    return list(dict.fromkeys(source.partition(".")[0] for source in sources if source))
