"""The time that a calibration takes, and how often it finds a simulated oscillator."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import SHARED_DATA, cold_job, project, row, warm_job
from scipy.integrate import solve_ivp

STUDY = """
title: Calibration
models:
  m: {{parameters: {{a: 1, b: 1, c: 1, d: 1}}, {model}}}
analyses:
  fit:
    kind: calibration
    data: ../x.csv
    time: year
    estimate: {{{bounds}, H: [0.1, 1000], L: [0.1, 1000]}}
    observed: {{hare: H, lynx: L}}
    bootstrap: {bootstrap}
"""
PREDATION = {
    "model": "equations: {H: a*H - b*H*L, L: d*H*L - c*L}",
    "bounds": "a: [0.01, 10], b: [1e-4, 1], c: [0.01, 10], d: [1e-4, 1]",
}
SATIATION = {
    "model": "equations: {H: a*H*(1 - H/100) - b*H*L/(20 + H), L: d*H*L/(20 + H) - c*L}",
    "bounds": "a: [0, 10], b: [0, 10], c: [0, 10], d: [0, 10]",
}
PARASITISM = {
    "model": "next: {H: H*exp(a*(1 - H/d) - b*L), L: c*H*(1 - exp(-b*L))}",
    "bounds": "a: [0.01, 4], b: [1e-4, 1], c: [0.01, 10], d: [1, 1e4]",
}
RICKER = """
title: Ricker
models:
  m:
    parameters: {a: 1, b: 1, h: 0.3}
    terms: {R: a*S*exp(-b*S)}
    next: {S: (1 - h)*R}
analyses:
  curve:
    kind: calibration
    data: ../x.csv
    estimate: {a: [1, 20], b: [1e-8, 1e-2]}
    given: {S: spawners}
    observed: {recruits: R}
    bootstrap: 200
  best:
    kind: yield
    fitted: {from: curve, draws: 200}
    control: h
    range: [0, 0.95]
    region: {S: [0, 5000]}
    yield: h*R
"""
SEEDS, SIGMA = 3, 0.2


def _flow(rates: Callable[[float, float], list[float]], times: np.ndarray) -> np.ndarray:
    return solve_ivp(lambda t, y: rates(*y), times[[0, -1]], [40, 10], t_eval=times, rtol=1e-9).y


def _oscillators(random: np.random.Generator) -> Iterator[tuple[dict, np.ndarray, np.ndarray]]:
    """Each model, with the times and states of a run of ten cycles or more."""
    a, times = random.uniform(0.8, 1.3), np.append(0, np.sort(random.uniform(0, 100, 80)))
    yield PREDATION, times, _flow(lambda H, L: [a * H - H * L / 20, H * L / 100 - 0.9 * L], times)

    def satiated(H: float, L: float) -> list[float]:
        eaten = H * L / (20 + H)
        return [a * H * (1 - H / 100) - 2 * eaten, 1.2 * eaten - 0.6 * L]

    yield SATIATION, 1.5 * times, _flow(satiated, 1.5 * times)
    states = [(40.0, 10.0)]
    for _ in range(80):
        H, L = states[-1]
        states.append((H * np.exp(a * (1 - H / 80) - L / 20), H * (1 - np.exp(-L / 20))))
    yield PARASITISM, np.arange(81), np.transpose(states)


def calibrations() -> None:
    if (pelts := SHARED_DATA / "hudson_bay_pelts.csv").is_file():
        with project(s=STUDY.format(**PREDATION, bootstrap=1000)):
            Path("config/x.csv").write_bytes(pelts.read_bytes())
            seconds = cold_job("s/fit")[0]
        row("Hare and lynx, with profiles and bootstrap", "the whole job", seconds, "<= 15", "s")
    else:
        print("Hare and lynx are left out: ../shared/data is not present.")


def draws() -> None:
    spawners = np.linspace(100, 2000, 20)
    recruits = 4 * spawners * np.exp(np.random.default_rng(0).normal(-spawners / 1000, SIGMA))
    with project(s=RICKER):
        pd.DataFrame({"spawners": spawners, "recruits": recruits}).to_csv("config/x.csv")
        cold_job("s/curve")
        one, two = (cold_job("s/best", threads)[0] for threads in (1, 2))
    row("A Ricker yield for 200 draws", "the whole job, on one core", one, "<= 25", "s")
    row("That on two cores", f"{two:.1f} s against {one:.1f} s", two / one, "<= 0.65")


def oscillators() -> None:
    """A search has succeeded if its fit is at least as likely as the truth."""
    found = []
    for random in map(np.random.default_rng, range(SEEDS)):
        for model, times, states in _oscillators(random):
            errors = random.normal(0, SIGMA, states.shape)
            hare, lynx = states * np.exp(errors)
            with project(s=STUDY.format(**model, bootstrap=0)):
                pd.DataFrame({"year": times, "hare": hare, "lynx": lynx}).to_csv("config/x.csv")
                warm_job("s/fit")
                values = pd.read_parquet("results/s/fit/estimates.parquet").set_index("quantity")
            true_nll = len(times) / 2 * np.log(2 * np.pi * np.e * (errors**2).mean(axis=1)).sum()
            found.append(values["value"]["nll"] <= true_nll)
    row("Simulated oscillators found", f"of {len(found)}", sum(found), f">= {len(found)}", "fits")
