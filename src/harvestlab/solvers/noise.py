"""Random numbers that depend only on the seed, the replicate, the stream and the time.

Nothing is drawn in sequence, so splitting the work or changing the policy changes no number.
The hash is SplitMix64's (Steele, Lea and Flood, 2014), and normals are Box and Muller's (1958).
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

Function = Callable[..., Any]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which spreads counts evenly


def mix(x: Any) -> Any:
    """SplitMix64's finaliser."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def keys(seed: int, stream: str, replicates: np.ndarray) -> np.ndarray:
    """A uniform number in [0, 1) per replicate, which also names its stream of normals."""
    base = int.from_bytes(hashlib.sha256(f"{seed} {stream}".encode()).digest()[:8])
    mixed = mix(np.uint64(base) + replicates.astype(np.uint64) * _GOLDEN)
    return (mixed >> np.uint64(11)) * 2.0**-53


def box_muller(
    mix: Function,
    bits: Function,
    from_bits: Function,
    whole: Function,
    log: Function,
    sine: Function,
) -> tuple[Function, Function, Function]:
    """The three parts of `normal`, from one engine's elementary functions."""

    def scramble(key: Any, t: Any) -> Any:
        """64 random bits, kept in a float."""
        return from_bits(mix(bits(key) ^ mix(bits(t) + _GOLDEN)))

    def squared_radius(word: Any) -> Any:
        high = whole(bits(word) >> np.uint64(24))
        return -2.0 * log((high + 0.5) * 2.0**-40)

    def direction(word: Any) -> Any:
        low = whole(bits(word) & np.uint64(0xFFFFFF))
        return sine(np.pi * ((low + 0.5) * 2.0**-24 - 0.5))

    return scramble, squared_radius, direction


scramble, squared_radius, direction = box_muller(
    mix,
    bits=lambda x: np.atleast_1d(np.asarray(x, float)).view(np.uint64),
    from_bits=lambda x: x.view(float),
    whole=lambda x: x.astype(float),
    log=np.log,
    sine=np.sin,
)


def normal(key: Any, t: Any) -> np.ndarray:
    """A standard normal for each key at a time."""
    word = scramble(key, t)
    return np.sqrt(squared_radius(word)) * direction(word)
