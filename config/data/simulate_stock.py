"""Prints the contents of simulated_stock.csv."""

import math
import random
from statistics import NormalDist

R, K = 0.4, 10_000
FIRST_YEAR, YEARS = 1990, 35
SEED = 2  # the first whose draw has the truth inside the fit's 95% intervals


def harvest_rate(year: int) -> float:
    """Rises to nearly twice the rate for MSY, then is cut back."""
    return 0.03 + 0.017 * year if year < 20 else max(0.37 - 0.03 * (year - 20), 0.22)


def main() -> None:
    # Only `random()` is promised to give the same numbers in every version of Python.
    uniform = random.Random(SEED).random

    def error(sigma: float) -> float:
        return math.exp(sigma * NormalDist().inv_cdf(uniform()))

    print(f"# Simulated data, not a real fishery: Schaefer growth with r = {R} and K = {K} t")
    print("Year,Catch (t),CPUE,Survey")
    biomass = float(K)
    for year in range(YEARS):
        catch = round(harvest_rate(year) * biomass)
        cpue, survey = 2e-4 * biomass * error(0.15), 0.5 * biomass * error(0.1)
        surveyed = f"{survey:.0f}" if year >= 6 and year % 2 == 0 else ""
        print(f"{FIRST_YEAR + year},{catch},{cpue:.4f},{surveyed}")
        biomass += R * biomass * (1 - biomass / K) - catch


if __name__ == "__main__":
    main()
