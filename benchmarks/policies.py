"""Optimal policies on three problems whose answers are known."""

import pandas as pd
from harness import cold_job, project, row

OPTIMAL = """
title: Optimal harvest
models:
  fin: {parameters: {H: 0}, equations: {x: 0.08*x*(1 - x/400000) - H}}
  halibut: {parameters: {H: 0}, equations: {x: 0.71*x*(1 - x/80.5) - H}}
  reed: {parameters: {h: 0, Z: 1}, terms: {S: (1 - h)*X}, next: {X: Z*2*S/(1 + S/100)}}
analyses:
  golden:
    {kind: optimal, model: fin, control: H, range: [0, 30000], benefit: (1 - 40000/x)*H,
     discount: 0.05, region: {x: [1000, 400000]}, initial: {x: 300000}}
  decade:
    {kind: optimal, model: halibut, control: H, range: [0, 20], benefit: (1 - 17.5/x)*H,
     region: {x: [1, 90]}, initial: {x: 70}, time: {end: 10}}
  escapement:
    {kind: optimal, model: reed, control: h, range: [0, 1], benefit: h*X, discount: 0.05,
     region: {X: [0, 150]}, initial: {X: 100}, shocks: {Z: {choice: [0.8, 1, 1.2]}}}
"""


def optimal() -> None:
    with project(s=OPTIMAL):
        for name, entry, table, column, right in (
            ("Clark's golden rule", "golden", "steady", "x", 132683.62519),
            ("The best ten years of a quota", "decade", "runs", "present_value", 106.90599791),
            ("Reed's constant escapement", "escapement", "runs", "present_value", 403.4493015),
        ):
            seconds = cold_job(f"s/{entry}")[0]
            error = abs(
                pd.read_parquet(f"results/s/{entry}/{table}.parquet")[column][0] / right - 1
            )
            row(name, f"the whole job; relative error {error:.0e}", seconds, "<= 10", "s")
