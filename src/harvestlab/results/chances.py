"""How a chance that comes from draws is written for readers."""

import math

_LEAST = 0.01


def chance(share: float, low: float, high: float) -> str:
    """In whole percent, and never as certain. The ends are those of its sampling error."""
    if low == 0 or share < _LEAST:
        return f"under {max(math.ceil(100 * high) if low == 0 else 0, 1)}%"
    if high == 1 or share > 1 - _LEAST:
        return f"over {min(math.floor(100 * low) if high == 1 else 100, 99)}%"
    return f"{share:.0%}"
