"""The figures that a calibration gets when its study asks for none."""

from typing import Any

from harvestlab.analyses.calibration.keys import CalibrationKeys
from harvestlab.analyses.common.panels import Item, small_panels

_MOST_LARGE = 2  # panels in a figure; more are drawn small


def default_figures(name: str, keys: CalibrationKeys) -> dict[str, Item]:
    def panel(kind: str, column: str, **others: Any) -> Item:
        return {"kind": kind, "from": name, "where": {"column": column}, **others}

    several = len(keys.observed) > 1
    if len(keys.inputs) > 1:
        fit = "Each observation against its fitted value."
    elif keys.bootstrap:
        fit = (
            "The data and the fitted curve. The band holds 95% of the bootstrap curves, and is not "
            "meant to hold the data."
        )
    else:
        fit = "The data and the fitted curve."
    residuals = [
        panel("residuals", column, x=x, title=column * several)
        for column in keys.observed
        for x in keys.inputs
    ]
    profiles = [
        {"kind": "profile", "from": name, "quantity": quantity, "y_axis": {"label": ""}}
        for quantity in [*keys.estimate, *keys.derived]
    ]
    return {
        f"{name}-fit": _figure(
            [panel("calibration", column) for column in keys.observed], fit, 3.4
        ),
        f"{name}-residuals": _figure(
            residuals, "Observed less fitted. A pattern is something that the model misses.", 2.4
        ),
        f"{name}-profiles": small_panels(
            profiles,
            "The rise in the negative log-likelihood as each quantity moves from its estimate, "
            "with the others refitted. Its 95% interval is where the curve is below the line.",
        ),
    }


def _figure(panels: list[Item], caption: str, height: float) -> Item:
    if panels[_MOST_LARGE:]:
        return small_panels(panels, caption)
    return {"panels": panels, "caption": caption, "columns": len(panels), "height": height}
