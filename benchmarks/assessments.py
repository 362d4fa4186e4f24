"""The Bayesian assessment: on real stocks, on simulated ones, and beside JAGS."""

import json
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import SHARED_DATA, cold_job, project, row, timed

from harvestlab.pipeline.job import run
from harvestlab.pipeline.plan import Plan

ALBACORE_PRIORS = {
    "K": {"lognormal": [154.92, 0.5157]},
    "r": {"lognormal": [0.2516, 0.51]},
    "process_sd": {"precision_gamma": [3.785518, 0.010223]},
    "sigma": {"precision_gamma": [1.708603, 0.008614]},
}
ALBACORE_IN_JAGS = """model {
  K ~ dlnorm(log(154.92), 1 / 0.5157^2)
  r ~ dlnorm(log(0.2516), 1 / 0.51^2)
  process ~ dgamma(3.785518, 0.010223)
  observation ~ dgamma(1.708603, 0.008614)
  log_q ~ dunif(-10, 10)
  P[1] ~ dlnorm(0, process)
  for (t in 2:length(C)) {
    P[t] ~ dlnorm(log(max(P[t-1] * (1 + r * (1 - P[t-1])) - C[t-1] / K, 0.001)), process)
  }
  for (t in 1:length(C)) { I[t] ~ dlnorm(log_q + log(K * P[t]), observation) }
  msy <- r * K / 4
  status <- 2 * P[length(C)]
}"""
JAGS_SCRIPT = """model in model.bug
data in data.R
compile, nchains(1)
parameters in start.R
initialize
update 5000
monitor msy
monitor status
update 200000
coda *
"""


def study(data: dict[str, Any], **keys: Any) -> str:
    entry = {"kind": "fit", "method": "bayes", "data": data, "peels": 0, **keys}
    return json.dumps({"title": "Stock", "analyses": {"fit": entry}})


def estimates() -> pd.DataFrame:
    return pd.read_parquet("results/s/fit/estimates.parquet").set_index("quantity")


def fitted(text: str, records: str = "") -> pd.DataFrame:
    with project(s=text):
        Path("config/stock.csv").write_text(records)
        Plan.current({})
        run("s/fit")
        return estimates()


def real_stocks() -> None:
    file = SHARED_DATA / "as-published" / "Stocks_Catch_EU_1.csv"
    table = pd.read_csv(file, encoding="latin1")
    indexed = (pd.to_numeric(table["bt"], errors="coerce") > 0) & table["ct"].notna()
    stocks = indexed.groupby(table["Stock"]).sum().loc[lambda years: years >= 15].index
    texts = [study({"file": str(file), "stock": x}, initial_biomass="estimated") for x in stocks]
    with ProcessPoolExecutor() as pool:
        found = dict(zip(stocks, pool.map(fitted, texts), strict=True))
    failed = [
        stock
        for stock, rows in found.items()
        if not (rows.loc["ess", "value"] >= 1000 and rows.loc["pareto_k", "value"] < 0.7)
    ]
    silent = sum(found[stock]["identified"].any() for stock in failed)
    priors = sum("prior" in rows.loc["msy", "caveat"] for rows in found.values())
    share = 100 * (1 - len(failed) / len(stocks))
    row(f"{len(stocks)} real stocks that pass", f"not {', '.join(failed)}", share, ">= 98", "%")
    row("Those that fail and do not say so", "", silent, "<= 0", "stocks")
    row("Those whose MSY is mostly the prior's", "", priors, "", "stocks")


def simulated_stock(seed: int) -> tuple[float, dict[str, float], str]:
    """A Schaefer stock that is fished down and then eased: its r, its truth and its records."""
    random, capacity = np.random.default_rng(seed), 10_000
    r = float(np.exp(random.uniform(np.log(0.08), np.log(0.9))))
    process, sigma = random.uniform(0.03, 0.2), random.uniform(0.1, 0.3)
    years, peak = random.integers(25, 46), random.uniform(1, 2.2)
    effort = np.interp(np.linspace(0, 1, years), [0, 0.55, 0.7, 1], [0.1, peak, 1, 0.7])
    rates = (r / 2 * effort * random.lognormal(0, 0.1, years)).clip(max=0.6)
    biomass = [capacity * random.lognormal(0, process)]
    for rate in rates[:-1]:
        left = biomass[-1] * (1 + r * (1 - biomass[-1] / capacity) - rate)
        biomass.append(left * random.lognormal(0, process))
    index = random.lognormal(np.log(biomass), sigma) / 1000
    records = pd.DataFrame({"year": 1980 + np.arange(years), "catch": rates * biomass})
    truth = {"msy": r * capacity / 4, "b_bmsy": 2 * biomass[-1] / capacity}
    return r, truth, records.assign(index=index).to_csv(index=False)


def simulated_stocks() -> None:
    growth, truths, records = zip(*map(simulated_stock, range(200)), strict=True)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(fitted, [study({"file": "../stock.csv"})] * len(records), records))
    slow = np.array(growth) < 0.25
    for name, label in (("msy", "MSY"), ("b_bmsy", "B/Bmsy")):
        true = np.array([truth[name] for truth in truths])
        low, value, high = np.transpose([x.loc[name, ["low", "value", "high"]] for x in found])
        held = 100.0 * ((low <= true) & (true <= high))
        parts = [
            f"{kind}: {held[own].mean():.0f}%, estimate/truth {np.median((value / true)[own]):.2f}"
            for kind, own in (("slow", slow), ("fast", ~slow))
        ]
        row(f"Intervals that hold the true {label}", "; ".join(parts), held.mean(), ">= 90", "%")


def effective_in_chain(chain: np.ndarray) -> float:
    """By the initial positive sequence of Geyer (1992)."""
    spectrum = np.abs(np.fft.rfft(chain - chain.mean(), 2 * len(chain))) ** 2
    covariance = np.fft.irfft(spectrum)[: len(chain)]
    pairs = (covariance / covariance[0]).reshape(-1, 2).sum(axis=1)
    return len(chain) / (2 * pairs[: np.argmax(pairs < 0)].sum() - 1)


def in_jags(model: str, file: Path) -> tuple[float, float]:
    """Effective draws a second, of the MSY or the status, whichever has fewer; and the MSY."""
    _, catch, index = pd.read_csv(file).to_numpy().T.tolist()
    Path("model.bug").write_text(model)
    Path("data.R").write_text(f"C <- c{tuple(catch)}\nI <- c{tuple(index)}\n")
    Path("start.R").write_text(
        'K <- 280\nr <- 0.3\n.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- 1\n'
    )
    Path("script").write_text(JAGS_SCRIPT)
    seconds, _ = timed(lambda: subprocess.run(["jags", "script"], check=True, capture_output=True))
    chains = np.loadtxt("CODAchain1.txt")[:, 1].reshape(2, -1)
    return min(map(effective_in_chain, chains)) / seconds, np.median(chains[0])


def against_jags() -> None:
    file = SHARED_DATA / "albacore_south_atlantic.csv"
    with project(s=study({"file": str(file)}, priors=ALBACORE_PRIORS)):
        seconds = min(cold_job("s/fit")[0] for _ in range(3))
        found = estimates()["value"]
        ours = found["ess"] / seconds
        row("Albacore's effective draws", f"the whole job, {seconds:.1f} s", ours, "", "a second")
        forms = {
            "Beside JAGS": (ALBACORE_IN_JAGS, ">= 100"),
            "Beside JAGS, drawing qK for q": (ALBACORE_IN_JAGS.replace("K * P[t]", "P[t]"), ""),
        }
        for work, (model, target) in forms.items() if shutil.which("jags") else ():
            theirs, msy = in_jags(model, file)
            beside = f"{theirs:.0f} a second; an MSY of {msy:.2f} against our {found['msy']:.2f}"
            row(work, beside, ours / theirs, target)


def bayes() -> None:
    simulated_stocks()
    if not SHARED_DATA.is_dir():
        print("The real stocks are left out: ../shared/data is not present.")
        return
    against_jags()
    real_stocks()
