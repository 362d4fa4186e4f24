"""A figure as a study file writes it, and its reduction to panels of checked layers."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from harvestlab.plots import KINDS
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Catalogue, Contents
from harvestlab.study.faults import unknown
from harvestlab.study.fields import Count, Interval, Positive, Schema, Text
from harvestlab.study.kinds import imported, read_kind, reference_to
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
        if self.frames:
            self._check_frames(panels, catalogue, scope.at("frames"))
        return {
            "panels": panels,
            **self.model_dump(include={"columns", "height", "frames", "share"}),
        }

    def _check_frames(self, panels: list[dict[str, Any]], catalogue: Catalogue, at: Scope) -> None:
        if any(not panel["layers"] for panel in panels):
            return  # their own faults are already listed
        layers = [layer for panel in panels for layer in layers_of(panel)]
        columns = [name for layer in layers for name in layer_columns(layer, catalogue)]
        entries = [catalogue.get(layer.entry) for layer in layers]
        if self.frames not in columns and any(x and self.frames in x.fixed for x in entries):
            at.refuse(f"`{self.frames}` has one value in every run; sweep it to get frames")
        elif any(self.frames == panel["split"] for panel in panels):
            at.refuse(f"`{self.frames}` is also the `split`; keep one of the two")
        else:
            at.known("swept setting or column", self.frames, list(dict.fromkeys(columns)))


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


def layers_of(panel: dict[str, Any]) -> list[Layer]:
    return [imported(layer["class"]).model_validate(layer["keys"]) for layer in panel["layers"]]


def drawn_on(layer: Layer, key: str) -> list[str]:
    """The columns or expressions that one of a layer's keys names, such as `y`."""
    names = getattr(layer, key, "") if key in layer.COLUMN_KEYS else ""
    return list(filter(None, [names] if isinstance(names, str) else names))


def layer_columns(layer: Layer, catalogue: Mapping[str, Contents | None]) -> list[str]:
    """The columns that can differ among a layer's rows."""
    if not (contents := catalogue.get(layer.entry)):
        return []
    table = layer.source.partition(".")[2] or next(iter(contents.tables))
    return [name for name in contents.columns(table) if name not in contents.fixed]


def entries_of(drawing: dict[str, Any]) -> list[str]:
    sources = [layer["keys"]["from"] for panel in drawing["panels"] for layer in panel["layers"]]
    return list(dict.fromkeys(source.partition(".")[0] for source in sources if source))
