"""A fit's tables, with the label and unit of each column and quantity."""

from harvestlab.analyses.fit.keys import FitKeys
from harvestlab.analyses.fit.series import SERIES
from harvestlab.results.catalogue import Contents

LABELS = {
    "B0": "First biomass",
    "depletion": "First biomass / K",
    "msy": "MSY",
    "bmsy": "Bmsy",
    "fmsy": "Harvest rate at MSY",
    "b_bmsy": "B/Bmsy",
    "f_fmsy": "F/Fmsy",
    "nll": "Negative log-likelihood",
    "aic": "AIC",
    "mohn_rho": "Mohn's rho, biomass",
    "mohn_rho_b_bmsy": "Mohn's rho, B/Bmsy",
    "mohn_rho_f_fmsy": "Mohn's rho, F/Fmsy",
}
BAYES_LABELS = {
    "process_sd": "SD of process error",
    "ess": "Effective draws",
    "pareto_k": "Pareto k",
}
_HEADINGS = {
    "low": "95% from",
    "high": "to",
    "delta_aic": "ΔAIC",
    "p_value": "p",
    "sign_runs": "Runs",
    "bias_p": "p of the bias",
    "peel": "Years left out",
    "residual": "Log residual",
    "error": "Known SD of the log",
    "below_bmsy": "Chance of B below Bmsy",
    "below_half_bmsy": "Chance of B below half of Bmsy",
    "above_fmsy": "Chance of F above Fmsy",
    "advised_catch": "Advised catch",
}


def fit_contents(fit: FitKeys, parameters: list[str], endings: dict[str, str]) -> Contents:
    """`endings` has, for each index, what follows the names of its `q` and `sigma`."""
    drawn = dict.fromkeys([*parameters, "B0", "msy", "bmsy"])
    more = ["fmsy", "b_bmsy", "f_fmsy", *["process_sd"] * fit.bayesian]
    judged = ["identified", "usable", "caveat"]
    tables = {
        "estimates": ["quantity", "value", "low", "high", "identified", "caveat"],
        "series": ["year", "catch", *(x + end for x in SERIES for end in ("", "_low", "_high"))],
        "indices": ["index", "year", "observed", "fitted", "residual", "error"],
        "production": ["biomass", "production"],
        "profiles": ["quantity", "value", "excess"],
        "shapes": ["production", "parameters", "nll", "aic", "delta_aic", "msy", "at_bound"],
        "residuals": ["index", "points", "sign_runs", "p_value"]
        + ["bias", "bias_p"] * fit.bayesian,
        "retrospective": ["peel", "year", *SERIES],
        "draws": ["draw", *drawn, "next_biomass", *more],
        "priors": ["quantity", "prior", "default", "value", "low", "high", "overlap"],
        "densities": ["quantity", "value", "prior", "posterior", "logged"],
        "advice": ["quantity", "year", "value", "low", "high", "unit", *judged],
        "checklist": ["criterion", "value", "limit", "unit", "verdict", "remark"],
        "truth": ["year", *SERIES],
    }
    labels = {
        name: name.replace("_", " ").capitalize()
        for names in tables.values()
        for name in names
        if name not in drawn
    }
    labels |= LABELS | _HEADINGS | (BAYES_LABELS if fit.bayesian else {})
    for index, ending in endings.items():
        of = f", {index}" * bool(ending)
        own = {f"q{ending}": f"Catchability{of}", f"sigma{ending}": f"SD of log errors{of}"}
        labels |= {name: label for name, label in own.items() if name not in drawn}
    unit = fit.data.unit
    units = dict.fromkeys(
        ["biomass", "biomass_low", "biomass_high", "K", "B0", "bmsy", "next_biomass"], unit
    )
    units |= dict.fromkeys(["catch", "msy"], unit and f"{unit} per year") | {"fmsy": "per year"}
    roles = {"indices": list(endings), "method": fit.method, "peels": fit.peels}
    return Contents(tables=tables, labels=labels, units=units, roles=roles)
