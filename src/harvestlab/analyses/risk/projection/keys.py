"""What a study may write under a `risk` with `fit`, and the options that this makes."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from harvestlab.entries.base import Entry
from harvestlab.entries.runs import length_of, values_of
from harvestlab.inference.monte_carlo import LARGEST_LOG_SD
from harvestlab.results.numbers import amount, show
from harvestlab.study.fields import Count, Number, Sweep, Whole
from harvestlab.study.scope import Scope

_MOST_YEARS, _MOST_VALUES = 1000, 1000  # every draw is stepped through each year of each option
_LABEL_DIGITS = 6
_COLUMNS = {"catches": "catch", "f_multiples": "f_multiple", "harvest_rates": "harvest_rate"}


class Option(NamedTuple):
    kind: str  # the column that holds its value
    value: float | str
    label: str


class ProjectionKeys(Entry):
    fit: str
    catches: Sweep | None = None
    f_multiples: Sweep | None = None
    harvest_rates: Sweep | None = None
    rule: Literal["ices"] | None = None
    years: Annotated[Count, Field(le=_MOST_YEARS)] = 10
    threshold: Annotated[Number, Field(ge=0)] = 0.5
    process_error: Annotated[Number, Field(ge=0, le=LARGEST_LOG_SD)] = 0.0
    seed: Whole = 0

    @property
    def _sweeps(self) -> dict[str, Sweep]:
        return {key: sweep for key in _COLUMNS if (sweep := getattr(self, key)) is not None}

    def check_options(self, continuous: bool, scope: Scope) -> None:
        if not self._sweeps and not self.rule:
            raise scope.give_up(
                "say how the stock is to be fished, with one or more of `catches: [600, 800]`, "
                "`f_multiples: [0.75, 1]`, `harvest_rates: [0.1, 0.2]` and `rule: ices`"
            )
        for key, sweep in self._sweeps.items():
            if length_of(sweep) > _MOST_VALUES or values_of(sweep).min() < 0:
                raise scope.at(key).give_up(
                    f"give up to {_MOST_VALUES:,} {key.replace('_', ' ')}, none of them negative"
                )
            if key == "harvest_rates" and not continuous and values_of(sweep).max() > 1:
                raise scope.at(key).give_up(
                    "a harvest rate is a share of the biomass, such as 0.2 for 20%; multiples of "
                    "Fmsy go under `f_multiples`"
                )

    def options(self, unit: str) -> list[Option]:
        """In the order of their runs. `unit` is that of the biomass."""

        def label(kind: str, value: float) -> str:
            if kind == "catch":
                return f"Catch {amount(value, unit, _LABEL_DIGITS)}"
            number = show(value, _LABEL_DIGITS)
            return f"{number} × Fmsy" if kind == "f_multiple" else f"Harvest rate {number}"

        return [
            Option(_COLUMNS[key], value, label(_COLUMNS[key], value))
            for key, sweep in self._sweeps.items()
            for value in values_of(sweep)
        ] + [Option("rule", "ices", "ICES rule")] * bool(self.rule)
