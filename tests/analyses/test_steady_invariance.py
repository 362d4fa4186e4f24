"""Equilibria, folds and the MSY of generated stocks, however they are written."""

import numpy as np
import pytest
from scipy import optimize

from harvestlab.dynamics.continuation.diagram import Diagram
from harvestlab.dynamics.continuation.harvest import YieldCurve
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.survey import survey
from harvestlab.model.model import Model
from harvestlab.study.models import ModelSpec

pytestmark = pytest.mark.filterwarnings("error")

DEPENSATION = [
    "S^2/(1 + S^2)",
    "where(S > 0, S/(1/S + S), 0)",
    "1/(1 + S^(-2))",
    "S^1.5*sqrt(S)/(1 + S^2)",
]
HOCKEY_STICK = ["min(S, 1)", "where(S < 1, S, 1)", "-max(-S, -1, -2)", "min(abs(S), max(1, S/1e9))"]


class Stock:
    """Ages in a chain, in random units and order. With z = 1 + m + p, age i is R(S)/z^(i + 1)."""

    def __init__(self, seed, ages, recruitment):
        random = np.random.default_rng(seed)
        self.ages, self.mortality = ages, random.uniform(0.2, 0.6)
        self.fecundity = random.uniform(3, 5) / self.per_recruit(0)
        self.pace, *units = (10 ** random.uniform(-6, 6, ages + 1)).tolist()
        self.units, self.order = np.array(units), random.permutation(ages)
        plain = [f"(N{i}/{unit!r})" for i, unit in enumerate(units)]
        gains = [f"{self.fecundity!r}*({recruitment})", *plain]
        rates = {
            f"N{i}": f"{units[i] * self.pace!r}*({gains[i]} - {1 + self.mortality!r}*{plain[i]})"
            f" - p*N{i}"
            for i in self.order
        }
        self.model = Model(
            ModelSpec(equations=rates, parameters={"p": 0}, terms={"S": " + ".join(plain)})
        )
        self.region = [[0, 30 * unit] for unit in self.units[self.order]]

    def per_recruit(self, p):
        return sum((1 + self.mortality + p) ** -(i + 1) for i in range(self.ages))

    def gain(self, p):
        return self.fecundity * self.per_recruit(p)

    def harvest(self):
        diagram = Diagram(Field(self.model, "p"), Box([*self.region, [0, 8 * self.pace]]))
        assert len(diagram.branches) == 2 and not diagram.threshold_missing
        assert len(diagram.points) <= 2 and not diagram.unfinished
        curve = YieldCurve(diagram, "p*S")
        found = curve.assess()
        msy = curve.at(diagram.unscaled(found.best.point))
        return (
            found.best.kind,
            msy / self.pace,
            diagram.unscaled(found.tipping.point)[-1] / self.pace,
        )


def upper(gain):
    return (gain + np.sqrt(gain**2 - 4)) / 2


@pytest.mark.parametrize(("seed", "ages"), [*enumerate([1, 2, 3, 5, 60, 8, 12, 20])])
def test_extinction_threshold_and_capacity(seed, ages):
    stock = Stock(seed, ages, DEPENSATION[seed % 4])
    found = survey(Field(stock.model), Box(stock.region)).equilibria
    totals = [(item.point / stock.units[stock.order]).sum() for item in found]
    assert totals == pytest.approx([0, 1 / upper(stock.gain(0)), upper(stock.gain(0))], rel=1e-9)
    assert [item.stability for item in found] == ["stable", "unstable", "stable"]


@pytest.mark.parametrize(("seed", "ages"), [*enumerate([40, 1, 3, 6])])
def test_a_smooth_peak_and_its_fold(seed, ages):
    stock = Stock(seed, ages, DEPENSATION[seed % 4])
    fold = optimize.brentq(lambda p: stock.gain(p) - 2, 0, 8)
    peak = optimize.minimize_scalar(
        lambda p: -p * upper(stock.gain(p)), bounds=(0, fold), options={"xatol": 1e-9}
    )
    assert stock.harvest() == ("peak", pytest.approx(-peak.fun), pytest.approx(fold))


@pytest.mark.parametrize("seed", range(4))
def test_a_cliff(seed):
    stock = Stock(seed, 1 + 2 * seed, HOCKEY_STICK[seed])
    cliff = optimize.brentq(lambda p: stock.gain(p) - 1, 0, 8)
    assert stock.harvest() == ("fold", pytest.approx(cliff), pytest.approx(cliff))
