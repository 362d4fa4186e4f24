"""All the equilibria of a model in a region, and the tables that describe them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from harvestlab.analysis.steady.classify import Equilibrium, classify
from harvestlab.analysis.steady.exact import OutOfReach, exact_roots
from harvestlab.analysis.steady.field import Box, Field
from harvestlab.analysis.steady.search import search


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


def tabulate(field: Field, found: list[Equilibrium], terms: list[str]) -> dict[str, pd.DataFrame]:
    states, size = field.model.states, field.size
    points = np.array([item.point for item in found]).reshape(-1, size).T
    values = np.array([item.eigenvalues for item in found], dtype=complex).reshape(-1, size)
    vectors = np.array([item.eigenvectors.T for item in found], dtype=complex).reshape(-1, size)
    jacobians = np.array([item.jacobian for item in found]).reshape(-1, size)
    places = pd.DataFrame(dict(zip(states, points, strict=True)))
    places["equilibrium_id"] = np.arange(len(found))
    main = places.copy()
    main["stability"] = pd.array([item.stability for item in found], dtype="str")
    main["kind"] = pd.array([item.kind for item in found], dtype="str")
    for name, column in zip(terms, field.model.evaluate(terms, field.values(points)), strict=True):
        main[name] = column
    by_row = places.loc[places.index.repeat(size)].reset_index(drop=True)
    jacobian, eigen = by_row.copy(), by_row.copy()
    jacobian["rate_of"] = pd.array(states * len(found), dtype="str")
    eigen["eig_re"], eigen["eig_im"] = values.real.ravel(), values.imag.ravel()
    for index, state in enumerate(states):
        main[f"eig{index + 1}_re"] = values[:, index].real
        main[f"eig{index + 1}_im"] = values[:, index].imag
        jacobian[f"by_{state}"] = jacobians[:, index]
        eigen[f"{state}_re"], eigen[f"{state}_im"] = vectors[:, index].real, vectors[:, index].imag
    return {"equilibria": main, "jacobians": jacobian, "eigenvectors": eigen}
