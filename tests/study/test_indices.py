"""Indexed models equal their written-out forms, and their faults are told once."""

import numpy as np
import pytest

LESLIE = """
title: Leslie
models:
  m:
    indices: {i: {from: 1, to: 4}, j: i}
    parameters:
      h: 0.5
      A[i, j]: [[0, 1.5, 4.2, 0], [0.5, 0, 0, 0], [0, 0.6, 0, 0], [0, 0, 0.4, 0]]
    next:
      N[i]: sum(A[i, j]*(1 - h)*N[j], j)
    totals:
      landed: sum(h*N[i], i)
simulations:
  a:
    initial:
      N[i]: [100, 0, 0, 0]
    time: {end: 50}
"""

AGED = """
title: Ages
models:
  m:
    indices: {a: {from: 1, to: 15}}
    states:
      N: {label: Numbers, unit: fish}
    parameters:
      M: 0.2
      F: 0.1
      R0: 1000
      mature[a]: [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
    terms:
      w[a]: 5*(1 - exp(-0.2*a))^3
      Z[a]: M + F*(a >= 3)
      spawners: sum(w[a]*mature[a]*N[a], a)
      recruits: 2.8*R0*spawners/(0.3*7.0443851321*R0 + 2.5*spawners)
    next:
      N[a]: N[a - 1]*exp(-Z[a - 1])
      N[1]: recruits
      N[15]: N[14]*exp(-Z[14]) + N[15]*exp(-Z[15])
simulations:
  a:
    initial: {N: R0*exp(-M*(a - 1))}
    time: {end: 30}
"""
AGES = [f"N_{a}" for a in range(1, 16)]


def edited(study, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in study
        study = study.replace(old, new, 1)
    return study


def test_a_leslie_matrix_lands_the_published_catch(project):
    project.build(LESLIE)
    rows = project.table("trajectories")
    last = rows[[f"N_{i}" for i in range(1, 5)]].to_numpy()[-2:]
    assert rows["landed"].iloc[-1] == pytest.approx(102.29007628, rel=1e-9)
    assert last[1].sum() / last[0].sum() == pytest.approx(1.3087273804 / 2, rel=1e-4)


def test_fifteen_ages_equal_the_same_model_in_numpy(project):
    project.build(AGED)
    ages = np.arange(1, 16)
    weight, survival = 5 * (1 - np.exp(-0.2 * ages)) ** 3, np.exp(-0.2 - 0.1 * (ages >= 3))
    numbers = 1000 * np.exp(-0.2 * (ages - 1))
    for _ in range(30):
        spawners, alive = (weight * numbers)[3:].sum(), numbers * survival
        recruits = 2800 * spawners / (0.3 * 7044.3851321 + 2.5 * spawners)
        numbers = np.array([recruits, *alive[:13], alive[13:].sum()])
    assert project.table("trajectories")[AGES].to_numpy()[-1] == pytest.approx(numbers, rel=1e-12)
