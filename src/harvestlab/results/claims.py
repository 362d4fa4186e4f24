"""A source's claims checked against the results, and the values that prose quotes."""

import math
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from harvestlab.results.lookup import MOST_VALUES, Answer, Lookup
from harvestlab.results.store import Store, TableWriter
from harvestlab.study.fields import Text, Texts, number

_ROUNDING_SLACK = 1e-12  # of the tolerance, so that rounding does not fail a value on its very edge
_FORMULA_TOLERANCE = 1e-8  # relative; a fraction or formula is exact, but the computed value is not
_COLUMNS = {
    "claims": {
        "claim": "str", "stated": float, "computed": float, "verdict": "str", "check": int,
        "tolerance": float, "stated_text": "str", "computed_text": "str", "caveat": "str",
    },
    "values": {"name": "str", "value": float, "text": "str", "caveat": "str"},
}  # fmt: skip


def _tolerance(text: str) -> str:
    if number(text.strip().removesuffix("%")) < 0:
        raise ValueError("cannot be negative; give a distance such as 0.5, or a share such as 1%")
    return text.strip()


class Check(Lookup):
    label: Text = ""
    stated: Texts = Field(default=[])
    tolerance: Annotated[Text, AfterValidator(_tolerance)] | None = None
    relation: Literal["about", "below", "above"] = "about"
    inferred: Text = ""

    def verdicts(self, answer: Answer) -> list[dict[str, Any]]:
        """A single stated value is held against every value found."""
        found, stated, caveat = answer.values, self.stated, answer.caveat
        if len(stated) == 1 and found:
            found = found + answer.extremes
            stated = stated * len(found)
        elif (count := len(found) + answer.left_out) != len(stated):
            caveat = f"{count} value(s) found for {len(stated)} stated" if found else caveat
            found = [None] * len(stated)
        return [
            self._verdict(a, b) | {"caveat": caveat} for a, b in zip(stated, found, strict=True)
        ]

    def _verdict(self, text: str, found: Any) -> dict[str, Any]:
        row: dict[str, Any] = {"stated_text": text}
        try:
            stated = None if isinstance(found, str) else number(text)
        except ValueError:
            stated = None
        if stated is None:
            # Words have no value, so 1 stands for "holds".
            agrees = found == text
            row |= {"stated": 1.0, "computed": None if found is None else float(agrees)}
            row["computed_text"] = None if found is None else str(found)
        else:
            row |= {"stated": stated, "computed": found}
            value = math.nan if found is None else found
            if self.relation == "about":
                row["tolerance"] = self._allowed(text, stated)
                agrees = abs(value - stated) <= row["tolerance"] * (1 + _ROUNDING_SLACK)
            else:
                agrees = value < stated if self.relation == "below" else value > stated
        return row | {"verdict": "agrees" if agrees else "differs"}

    def _allowed(self, text: str, stated: float) -> float:
        """By default, half a unit of the last digit written."""
        if self.tolerance is not None:
            size = number(self.tolerance.removesuffix("%"))
            return size / 100 * abs(stated) if self.tolerance.endswith("%") else size
        try:
            return 0.5 * 10.0 ** int(Decimal(text.replace("−", "-")).as_tuple().exponent)
        except InvalidOperation:
            return _FORMULA_TOLERANCE * abs(stated)


class Claim(Check):
    """One check in its own keys, or several under `checks`, which inherit those keys."""

    says: Text
    place: Text = ""
    see: Texts = Field(default=[])
    expect: Literal["agrees", "differs"] = "agrees"
    reason: Text = ""
    checks: list[Check] = Field(default=[])

    def all_checks(self) -> list[Check]:
        shared = {
            name: getattr(self, name) for name in self.model_fields_set & set(Check.model_fields)
        }
        return [
            check.model_copy(
                update={k: v for k, v in shared.items() if k not in check.model_fields_set}
            )
            for check in self.checks or [Check()]
        ]


def run_claims(
    spec: dict[str, Any], folder: Path | None = None, lost: Collection[str] = ()
) -> dict[str, Any]:
    """`folder` is where to write, if not beside the results. `lost` entries have no tables."""
    store, notes = Store.of(spec), []

    def look_up(lookup: Lookup, wanted: int = 0) -> Answer:
        if lookup.source and lookup.entry in lost:
            return Answer([], f"{lookup.entry} could not be computed")
        return lookup.answer(store, known, max(MOST_VALUES, wanted))

    known: dict[str, Answer] = {}
    tables: dict[str, list[dict[str, Any]]] = {"claims": [], "values": []}
    for name, data in spec["values"].items():
        known[name] = answer = look_up(Lookup.model_validate(data))
        tables["values"] += [
            {
                "name": name,
                "text" if isinstance(value, str) else "value": value,
                "caveat": answer.caveat,
            }
            for value in answer.values or [None]
        ]
        if not answer.values:
            notes.append(
                {"level": "warning", "text": f"The value {name} was not found: {answer.caveat}."}
            )
    unexpected = []
    for name, claim in spec["claims"].items():
        rows = [
            row | {"claim": name, "check": index}
            for index, check in enumerate(map(Check.model_validate, claim["checks"]))
            for row in check.verdicts(look_up(check, len(check.stated)))
        ]
        tables["claims"] += rows
        verdict = "differs" if any(row["verdict"] == "differs" for row in rows) else "agrees"
        # A difference that is expected must still be a real one, not a failed look-up.
        if any(row["computed"] is None for row in rows):
            unexpected.append(name)
            notes.append({"level": "claim", "text": f"The claim {name} could not be checked."})
        elif verdict != claim["expect"]:
            unexpected.append(name)
            notes.append(
                {"level": "claim", "text": f"The claim {name} {verdict}, which was not expected."}
            )
    for table, types in _COLUMNS.items():
        path = (folder or store.folder) / f"{table}.parquet"
        with TableWriter(path, list(types), {}, spec[table]) as writer:
            writer.append(pd.DataFrame(tables[table], columns=list(types)).astype(types))
            writer.finish(notes)
    return {"notes": notes, "unexpected": unexpected}
