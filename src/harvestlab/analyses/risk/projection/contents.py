"""A projection's tables, and the figures and tables that show them by default."""

from typing import Any

from harvestlab.analyses.risk.projection.keys import Option
from harvestlab.results.catalogue import Contents

EVEN = 0.5
_CHANCE_AXIS = (-0.02, 1.02)  # keeps lines at 0 and 1 off the frame
_LABELS = {
    "case": "Option",
    "f_multiple": "Multiple of Fmsy",
    "harvest_rate": "Harvest rate",
    "rule": "Rule",
    "probability": "Risk",
    "mean_yield": "Mean yield",
    "yield": "Catch taken",
    "above_bmsy": "Chance above Bmsy",
    "above_fmsy": "Chance of F above Fmsy",
    "other": "Less that of",
    "difference": "Difference",
    "distinct": "Beyond sampling error",
    **{f"{name}_low": "95% from" for name in ("mean_yield", "above_fmsy")},
    **{f"{name}_high": "to" for name in ("mean_yield", "above_fmsy")},
}


def projection_contents(options: list[Option], fitted: Contents, threshold: float) -> Contents:
    kinds = list(dict.fromkeys(option.kind for option in options))
    # Numbers of one kind are a sweep. Anything else needs a name for each option.
    named = bool(kinds[1:]) or kinds == ["rule"]
    telling = "case" if named else kinds[0]
    option = ["run", *["case"] * named, *kinds]
    yields = ["mean_yield", "mean_yield_low", "mean_yield_high"]
    overfishing = ["above_fmsy", "above_fmsy_low", "above_fmsy_high"]
    spreads = ["biomass", "b_bmsy", "yield", "f_fmsy"]
    chances = ["probability", "above_bmsy", "low", "high", *overfishing]
    return Contents(
        tables={
            "risk": [*option, "probability", "low", "high", *yields, "identified"],
            "status": [*option, "year", "above_bmsy", "low", "high", *overfishing, "identified"],
            "quantiles": ["run", "year", "quantile", *spreads, *kinds * named, "identified"],
            "runs": option,
            "differences": [
                *("run", "option", "other", "quantity"),
                *("difference", "difference_low", "difference_high", "distinct"),
            ],
        },
        swept={telling: telling},
        units=dict.fromkeys(["catch", "yield", *yields], fitted.units["catch"])
        | {"biomass": fitted.units["biomass"], "harvest_rate": fitted.units["fmsy"]},
        labels=fitted.labels
        | _LABELS
        | {"option": "Option", "difference_low": "95% from", "difference_high": "to"},
        roles={
            "threshold": {"b_bmsy": threshold},
            "cases": [option.label for option in options] * named,
            "varying": [str(run) for run, option in enumerate(options) if option.kind != "catch"],
            "sampled": dict.fromkeys(chances, "chance")
            | dict.fromkeys([*yields, *spreads], "amount"),
        },
    )


def default_figures(name: str, contents: Contents) -> dict[str, dict[str, Any]]:
    def chance(column: str) -> dict[str, Any]:
        curves = {"kind": "series", "from": f"{name}.status", "x": "year", "y": column}
        return {"layers": [curves, {"kind": "lines", "y": str(EVEN), "label": "Even chance"}]}

    fan, varying = {"kind": "fan", "from": name}, contents.roles["varying"]
    each = "option" if varying else "catch"
    figures: dict[str, dict[str, Any]] = {
        f"{name}-biomass": {
            "layers": [fan | {"y": "b_bmsy"}, {"kind": "lines", "y": "1", "label": "B/Bmsy"}],
            "split": "run",
            "caption": f"Projected biomass under each {each}.",
        },
        f"{name}-status": {
            "panels": [chance("above_bmsy"), chance("above_fmsy")],
            "y_axis": {"range": list(_CHANCE_AXIS)},
            "caption": f"The chances of being above Bmsy, and of fishing above Fmsy, by {each}.",
        },
    }
    if varying:
        figures[f"{name}-catch"] = fan | {
            "y": "yield",
            "where": {"run": varying},
            "split": "run",
            "caption": "The catch in each year, for the options under which it follows the stock.",
        }
    return figures


def default_tables(name: str, contents: Contents) -> dict[str, dict[str, Any]]:
    (telling,), varying = contents.swept, contents.roles["varying"]
    each = "option" if varying else "catch"
    tables: dict[str, dict[str, Any]] = {
        f"{name}-{title}": {
            "from": f"{name}.status",
            "columns": ["year", column],
            "spread": telling,
            "caption": f"The chance of {event}, by year and {each}.",
        }
        for title, column, event in (
            ("status", "above_bmsy", "being above Bmsy"),
            ("overfishing", "above_fmsy", "fishing above Fmsy"),
        )
    }
    if varying:
        unit = contents.unit("yield")
        tables[f"{name}-median-catch"] = {
            "from": f"{name}.quantiles",
            "where": {"run": varying, "quantile": "0.5"},
            "columns": ["year", "yield"],
            "spread": telling,
            "caption": f"The median catch{f' ({unit})' * bool(unit)}, by year and option.",
        }
    columns = contents.tables["risk"]
    tables[f"{name}-risk"] = {
        "from": name,
        "columns": [telling, *columns[columns.index("probability") : -1]],
        "headings": {name: _LABELS[name] for name in ("mean_yield_low", "mean_yield_high")},
        "caption": "The risk of falling to the threshold, and the mean yearly catch. The intervals "
        "are of sampling error alone.",
    }
    return tables
