"""A claim as the page shows it: what was stated or inferred, beside what was computed."""

from typing import Any

import pandas as pd

from harvestlab.results.numbers import MISSING, show

_MOST_LISTED = 12


def shown_claim(written: dict[str, Any], rows: pd.DataFrame, unexpected: bool) -> dict[str, Any]:
    checks = [_check(own, written["checks"][index]) for index, own in rows.groupby("check")]
    inferences = [check["inferred"] for check in checks]
    return written | {
        "verdict": _verdict(rows),
        "unexpected": unexpected,
        "checks": checks,
        "states": not all(inferences),
        "inferences": list(dict.fromkeys(filter(None, inferences))),
    }


def _verdict(rows: pd.DataFrame) -> str:
    if rows["computed"].isna().all():
        return "unchecked"
    return "differs" if rows["verdict"].eq("differs").any() else "agrees"


def _check(rows: pd.DataFrame, written: dict[str, Any]) -> dict[str, Any]:
    computed = [
        text if isinstance(text, str) else show(value, 6)
        for text, value in zip(rows["computed_text"], rows["computed"], strict=True)
    ]
    stated = "; ".join(_typeset(text) for text in written["stated"])
    tolerance = written["tolerance"]
    if written["relation"] != "about":
        stated = f"{written['relation']} {stated}"
    elif tolerance:
        stated += f" (±{_typeset(tolerance)})"
    if len(written["stated"]) == 1:
        computed = list(dict.fromkeys(computed))
    return {
        "label": written["label"],
        "inferred": written["inferred"],
        "stated": stated,
        "computed": "; ".join(computed[:_MOST_LISTED]) + " …" * (len(computed) > _MOST_LISTED)
        if set(computed) != {MISSING}
        else MISSING,
        "caveat": rows["caveat"].iloc[0],
        "differs": rows["verdict"].eq("differs").any(),
    }


def _typeset(text: str) -> str:
    """A stated number as a reader would print it, digits unchanged."""
    if text.lstrip("-")[:1].isdigit() or text.startswith("-"):
        return text.replace("_", ",").replace("-", "−")
    return text
