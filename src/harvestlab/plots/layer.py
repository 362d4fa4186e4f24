"""The contract that a figure kind fulfils."""

from typing import ClassVar

from harvestlab.plots.canvas import Canvas
from harvestlab.results.catalogue import Catalogue, Contents
from harvestlab.results.selection import Selection, check_column
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope


class Layer(Selection):
    """A subclass's fields are its keys. Those named in COLUMN_KEYS are checked as columns."""

    TABLE: ClassVar[str] = ""  # the table that the kind draws, if it is tied to one
    MADE_BY: ClassVar[str] = ""
    COLUMN_KEYS: ClassVar[tuple[str, ...]] = ("x", "y")
    LABEL_HAS_COLOUR: ClassVar[bool] = False  # whether the layer's label names a curve
    OF_DRAWS: ClassVar[bool] = False

    label: Text = ""

    @property
    def sums_up_draws(self) -> bool:
        """Whether the kind can show many draws of fitted values at once."""
        return self.OF_DRAWS

    def checked(self, catalogue: Catalogue, scope: Scope) -> "Layer":
        """The layer with its table named and its defaults filled in. May raise Unusable."""
        layer = self
        if self.TABLE and (found := catalogue.get(self.entry)):
            if self.TABLE not in found.tables:
                raise scope.at("from").give_up(
                    f"this kind of figure draws {self.MADE_BY}; name one"
                )
            layer = self.model_copy(update={"source": f"{self.entry}.{self.TABLE}"})
        contents, columns = layer.check_source(catalogue, scope)
        defaults = layer.defaults(contents)
        layer = layer.model_copy(
            update={k: v for k, v in defaults.items() if not getattr(layer, k)}
        )
        for key in self.COLUMN_KEYS:
            given = getattr(layer, key, ())
            if given in ("", []):
                scope.refuse(f"`{key}` is missing; name one of {', '.join(columns)}")
            for text in filter(None, [given] if isinstance(given, str) else given):
                check_column(text, columns, scope.at(key))
        layer.check(contents, scope)
        return layer

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {}

    def check(self, contents: Contents, scope: Scope) -> None:
        """Refuse whatever else this kind cannot draw."""

    def entities(self, contents: Contents) -> list[str]:
        """What the layer may colour by. Each gets one colour for the whole study."""
        return []

    def further_columns(self, contents: Contents) -> list[str]:
        """What the layer draws beyond its COLUMN_KEYS, for the figure's download."""
        return []

    def cases(self, contents: Contents) -> list[str]:
        """Those of the entry that `where` lets through."""
        chosen = self.where.get("case")
        return [case for case in contents.cases if not isinstance(chosen, list) or case in chosen]

    def subjects(self, contents: Contents, quantity: str = "") -> list[str]:
        """The entities of a layer of curves: its cases, or else the one quantity that it shows."""
        cases = self.cases(contents)
        return cases if cases[1:] else [] if self.label else cases or [quantity]

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError


class PlaneLayer(Layer):
    """A layer in the plane of two columns, by default the first two states."""

    x: Text = ""
    y: Text = ""

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return dict(zip("xy", contents.states, strict=False))
