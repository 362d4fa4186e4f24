"""Prints simulated_spawners.csv: the spawners of each generation, and the run that they left."""

import math
import random

from simulate_stock import error

R, K = 1.5, 100  # K is in thousands of fish
LUCK_SD = 0.5
GENERATIONS = 40
SEED = 1  # fixed before any fit was made, and kept whatever came of it


def share_caught(generation: int) -> float:
    """Rises until the run is overfished, then is cut back, so that the spawners vary widely."""
    return min(0.05 * generation, 0.8) if generation < 25 else 0.3


def main() -> None:
    nature, run = random.Random(SEED), float(K)
    print(f"# Simulated data, not a real river: Ricker with r = {R}; K = {K}; luck {LUCK_SD}")
    print("generation,spawners,recruits")
    for generation in range(GENERATIONS):
        spawners = round((1 - share_caught(generation)) * run, 1)
        run = round(spawners * math.exp(R * (1 - spawners / K)) * error(LUCK_SD, nature), 1)
        print(f"{generation + 1},{spawners},{run}")


if __name__ == "__main__":
    main()
