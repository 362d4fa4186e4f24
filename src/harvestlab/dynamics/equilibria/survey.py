"""All the equilibria of a model in a region, each with its stability."""

from dataclasses import dataclass

from harvestlab.dynamics.equilibria.classify import Equilibrium, classify
from harvestlab.dynamics.equilibria.exact import OutOfReach, exact_roots
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.search import search


@dataclass
class Survey:
    equilibria: list[Equilibrium]
    exact: bool
    continuum: bool
    unsettled: bool


def survey(field: Field, box: Box) -> Survey:
    try:
        found, exact = exact_roots(field, box), True
    except OutOfReach:
        found, exact = search(field, box), False
    equilibria = [
        classify(field, point + 0.0, box.width, found.jacobians[i] if found.jacobians else None)
        for i, point in enumerate(found.points.T)
    ]
    # Rounded, so that the last digit of a shared coordinate does not decide the order.
    equilibria.sort(key=lambda item: [[float(f"{x:.12g}") for x in item.point], [*item.point]])
    return Survey(equilibria, exact, found.continuum, found.unsettled)
