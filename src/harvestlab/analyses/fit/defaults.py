"""The figures and tables that a fit gets when its study asks for none."""

from typing import Any

from harvestlab.analyses.common.panels import Item, small_panels
from harvestlab.results.catalogue import Contents

_MOST_APART = 2  # indices that each get a panel of residuals


def default_figures(name: str, contents: Contents) -> dict[str, Item]:
    bayesian = contents.roles["method"] == "bayes"
    draws = "posterior draws" if bayesian else "bootstrap fits"

    def layer(kind: str, **keys: Any) -> Item:
        return {"kind": kind, "from": name, **keys}

    figures = {
        "status": {
            "panels": [layer("status", y=y) for y in ("catch", "b_bmsy", "f_fmsy")],
            "columns": 1,
            "height": 6,
            "caption": "The catch, the biomass over Bmsy, and the harvest rate F over that at "
            f"MSY. Bands hold 95% of the {draws}.",
        },
        "kobe": layer(
            "kobe",
            height=4.2,
            caption=f"Status by year, and the share of the last year's {draws} in each quarter. "
            "At the lower right the stock is above Bmsy and fished below the rate for MSY.",
        ),
    }
    if bayesian:
        figures["posteriors"] = small_panels(
            [layer("prior", quantity=quantity) for quantity in contents.roles["priors"]],
            "Each prior beside its posterior. Where the two are alike, the data have added little.",
        )
    else:
        captions = {
            "biomass": "Estimated biomass, with its 95% bootstrap band.",
            "production": "The production curve, with each year's catch at that year's biomass. "
            "A catch above the curve shrinks the stock.",
            "profile": "How much worse the fit gets as MSY moves from its estimate. The 95% "
            "interval is where the curve is below the line.",
        }
        figures |= {kind: layer(kind, caption=caption) for kind, caption in captions.items()}
    if contents.roles["peels"] or not bayesian:
        figures["retrospective"] = {
            "panels": [layer("retrospective", y=y) for y in ("b_bmsy", "f_fmsy")],
            "caption": "Status as estimated with the last years left out. Mohn's rho is the mean "
            "share by which the ends of the shorter fits miss the whole one.",
        }
    figures["indices"] = _indices(name, contents)
    return {f"{name}-{title}": figure for title, figure in figures.items()}


def _indices(name: str, contents: Contents) -> Item:
    indices = contents.roles["indices"]
    bars = " Bars are 95% ranges from the known errors." * contents.roles["errors"]

    def panel(kind: str, index: str) -> Item:
        title = index * bool(indices[1:])
        return {"kind": kind, "from": name, "where": {"index": index}, "title": title}

    if not indices[_MOST_APART:]:
        return {
            "panels": [panel(kind, x) for x in indices for kind in ("index_fit", "residuals")],
            "columns": 2,
            "caption": f"The fit to each index, and its residuals.{bars}",
        }
    unlabelled = {"y_axis": {"label": ""}}
    return small_panels(
        [
            *(panel("index_fit", index) | unlabelled for index in indices),
            {"kind": "residuals", "from": name, "title": "Log residuals"} | unlabelled,
        ],
        f"The fit to each index, in its own years and units, then the residuals of all.{bars}",
    )


def default_tables(name: str, contents: Contents) -> dict[str, Item]:
    status = "B/Bmsy and F/Fmsy are for the last year."
    tests = (
        "A p under 0.05, divided by the number of indices tested, points to a pattern that the "
        "model misses."
    )
    if contents.roles["method"] == "bayes":
        captions = {
            "estimates": f"Posterior medians, with their central 95%. {status}",
            "priors": "The priors, with their medians and central 95%. An overlap with the "
            "posterior near 1 means that the data have added little.",
            "residuals": f"Tests of the one-step-ahead residuals, for runs and for bias. {tests}",
        }
    else:
        captions = {
            "estimates": "Estimates. Intervals are from the profile likelihood, or for an index's "
            f"catchability and errors the bootstrap. {status}",
            "shapes": "The fit of each production shape. A ΔAIC under 2 does not separate them.",
            "residuals": f"Runs test. {tests}",
        }
    return {
        f"{name}-{table}": {"from": f"{name}.{table}", "caption": caption}
        for table, caption in captions.items()
    }
