"""Random numbers that depend only on the seed, the replicate, the stream and the time.

Nothing is drawn in sequence, so splitting the work or changing the policy changes no number.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np


def mix(x: Any) -> Any:
    """SplitMix64's finaliser."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def keys(seed: int, stream: str, replicates: np.ndarray) -> np.ndarray:
    """A uniform number in [0, 1) per replicate, which also names its stream of normals."""
    base = int.from_bytes(hashlib.sha256(f"{seed} {stream}".encode()).digest()[:8])
    mixed = mix(np.uint64(base) + replicates.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))
    return (mixed >> np.uint64(11)) * 2.0**-53


def box_muller(
    mix: Callable[..., Any],
    bits: Callable[..., Any],
    log: Callable[..., Any],
    sine: Callable[..., Any],
) -> Callable[..., Any]:
    """A standard normal for a key and a time, from one engine's elementary functions."""

    def normal(key: Any, t: Any) -> Any:
        x = mix(bits(key) ^ mix(bits(t) + np.uint64(0x9E3779B97F4A7C15)))
        radius = (np.int64(x >> np.uint64(24)) + 0.5) * 2.0**-40
        angle = (np.int64(x & np.uint64(0xFFFFFF)) + 0.5) * 2.0**-24 - 0.5
        return np.sqrt(-2.0 * log(radius)) * sine(np.pi * angle)

    return normal


normal = box_muller(mix, lambda x: np.array(x, float, ndmin=1).view(np.uint64), np.log, np.sin)
