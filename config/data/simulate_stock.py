"""Prints simulated_stock.csv, or with --truth the true stock, simulated_truth.csv."""

import argparse
import math
import random
from statistics import NormalDist

R, K = 0.4, 10_000
PROCESS_SD = 0.07  # off the centre of the fit's default prior, so that recovering it is a test
FIRST_YEAR, YEARS = 1990, 35
SEED = 1  # fixed before any fit was made, and kept whatever came of it


def harvest_rate(year: int) -> float:
    """Rises to nearly twice the rate for MSY, then is cut back."""
    return 0.03 + 0.017 * year if year < 20 else max(0.37 - 0.03 * (year - 20), 0.22)


def error(sd: float, source: random.Random) -> float:
    # Only `random()` is promised to give the same numbers in every version of Python.
    return math.exp(sd * NormalDist().inv_cdf(source.random()))


def main(seed: int, process_sd: float, truth: bool) -> None:
    observer, nature = random.Random(seed), random.Random(f"process {seed}")
    print(
        f"# Simulated data, not a real fishery: Schaefer growth with r = {R}; K = {K} t; "
        f"process error {process_sd}"
    )
    print("year,biomass,b_bmsy,f_fmsy" if truth else "Year,Catch (t),CPUE,Survey")
    biomass = float(K)
    for year in range(YEARS):
        biomass *= error(process_sd, nature)
        catch = round(harvest_rate(year) * biomass)
        cpue, survey = 2e-4 * biomass * error(0.15, observer), 0.5 * biomass * error(0.1, observer)
        surveyed = f"{survey:.0f}" if year >= 6 and year % 2 == 0 else ""
        state = f"{biomass:.0f},{biomass / (K / 2):.4f},{catch / biomass / (R / 2):.4f}"
        records = f"{catch},{cpue:.4f},{surveyed}"
        print(f"{FIRST_YEAR + year},{state if truth else records}")
        biomass += R * biomass * (1 - biomass / K) - catch


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truth", action="store_true")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--process-sd", type=float, default=PROCESS_SD)
    main(**vars(parser.parse_args()))
