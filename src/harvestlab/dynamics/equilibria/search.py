"""A numerical search for every root in a box, by Newton's method from many starts.

Each round starts all over the box, close to the roots already known and between the stable ones,
until one finds nothing new. Extinction is always among the starts. Steps are capped in length, and
regularised where the Jacobian is singular or not square.
Points are columns: (coordinates, points). Stacks of matrices run the other way, as NumPy's linear
algebra needs: (points, rates, coordinates). The random seed is fixed, so a search repeats exactly.
"""

from dataclasses import dataclass

import numpy as np

from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.settling import settled
from harvestlab.dynamics.equilibria.thresholds import between, neighbours
from harvestlab.dynamics.equilibria.tolerances import LARGE_MODEL, ROOT_SLACK, SINGULAR, TINY

# Lengths are shares of the box's width unless they are called relative.

# Limits on the work, for a model whose roots never run out.
_MOST_ROUNDS = 5
_MOST_ROOTS = 500
_MOST_CENTRES = 100  # known roots to start around
_MOST_SINGULAR = 200  # singular roots to test for a continuum

# The starts.
_STARTS_PER_COORDINATE = 600
_MOST_COORDINATES = 8  # beyond this a larger model gets no more starts, to bound the cost
_STOCK_STARTS = 300  # enough to cover the size of the whole stock finely
_FEWEST_STARTS = 150  # of each sort, however large the model
_SMALL_DECADES = (-10, 0)  # powers of ten: a stock can rest far below the region's upper bound
# Cumulative chances that a coordinate is zero, at its low bound, at its high bound, or small.
_START_CHANCES = (0.18, 0.21, 0.24, 0.55)
_EVEN_EVERY = 3  # one start in so many is even in every coordinate, which chance would seldom give
_STOCK_POWER = (
    6  # of evenly spread shares: a third are then under 1/1000, a tenth under a millionth
)
_STARTS_PER_CENTRE = 60  # about ten for each power of ten in distance
_NEIGHBOUR_DECADES = (-7, -1)  # powers of ten of the distance from a known root
_STAY_ABSENT = 0.4  # the chance that a species absent at the root is absent at the start too
_LADDER_RUNGS = 1000  # about three for each power of ten that a float can hold
_BISECTIONS = 60  # narrow the gap between two rungs to the last digit

# Newton's method.
_MOST_ITERATIONS = 110  # many, since it converges only linearly at a multiple root
_FIRST_CAP, _CAP_DECAY = 0.3, 0.93  # the caps on the steps sum to about four widths
_POLISHING_STEPS = 3  # from a point that is already close
_PATIENCE = 20  # iterations; then a start is dropped if the caps left cannot sum to its step
_SETTLED_RELATIVE = 1e-13  # a move this small is near rounding
_SETTLED_ABSOLUTE = 1e-21  # ends an approach to zero, which never passes the relative test
_ZERO_COLUMN = 1e-12  # beside rows of size one: scaling it up would magnify rounding
_LARGEST_INVERSE = 1e14  # of a matrix scaled to size one, for a plain solve
_RIDGE = 1e-13  # just enough above rounding to make a singular system solvable
_MOST_ENTRIES = 60_000  # of the matrices solved together, so that they stay in the cache
_SNAP_DISTANCES = (1e-15, 1e-11, 1e-6)  # from zero; the tight ones spare a species that is rare

# Telling roots apart.
_DISTINCT_DIGITS = 11  # roots that agree to so many are copies, dropped before the slower merge
_WIDEST_CLUSTER = 1e-2  # rounding can smear a multiple root widely, but is not allowed more
_BETWEEN_SHARES = (0.5, 0.27)  # the second is uneven, in case a third root lies just midway
_TIGHT_CLUSTER = 1e-10  # relative: narrow enough for its midpoint to serve
_MOST_SECANT_STEPS = 20  # towards the zero of the determinant in a wider cluster
_CONTINUUM_DISTANCES = (1e-2, 3.7e-3)  # in no simple ratio, so evenly spaced roots do not pass
_CONTINUUM_SLACK = 0.3  # relative: how far from that distance the root that is reached may lie


@dataclass
class Found:
    points: np.ndarray  # coordinates on axis 0
    continuum: bool = False
    unsettled: bool = False  # the last round still found new roots
    jacobians: list[np.ndarray | None] | None = None  # given where the roots are known exactly


def search(field: Field, box: Box) -> Found:
    random = np.random.default_rng(0)
    found = Found(np.empty((len(box.low), 0)))
    resting = settled(field, box)
    for _ in range(_MOST_ROUNDS):
        pairs = neighbours(found.points[:, _is_stable(field, found.points)], box.width)
        starts = [
            scatter(box, field.size, random),
            around(found.points, box.width, random),
            _affordable(between(pairs, field.size), random),
            _sign_changes(field, box),
            resting,
        ]
        points = np.hstack([found.points, roots_from(field, box.clip(np.hstack(starts)), box)])
        # Extinction goes first, since only so many roots are kept.
        points = points[:, np.argsort(points.any(axis=0), kind="stable")]
        singular = is_singular(field, points, box.width)
        found.continuum |= _has_continuum(field, points[:, singular][:, :_MOST_SINGULAR], box)
        merged = merge(field, points[:, ~singular] if found.continuum else points, box)
        found.unsettled = merged.shape[1] > found.points.shape[1]
        found.points = merged
        if not found.unsettled or merged.shape[1] >= _MOST_ROOTS:
            break
    return found


def scatter(
    box: Box, size: int, random: np.random.Generator, each: int = _STARTS_PER_COORDINATE
) -> np.ndarray:
    """Starts for a box whose first `size` coordinates are states."""
    count = each * min(len(box.low), _MOST_COORDINATES)
    parts = [_independent(box, count, random), _together(box, size, _STOCK_STARTS, random)]
    return np.hstack([_affordable(part, random) for part in parts])


def ladder(field: Field, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """Rising stocks of every magnitude, and the sign of a lone state's rate where it is clear."""
    if len(box.low) > 1 or box.high[0] <= TINY:
        return np.empty(0), np.empty(0)
    stocks = np.geomspace(max(box.low[0], TINY), box.high[0], _LADDER_RUNGS)
    (rates,), (noise,) = field.rates_and_noise(stocks[None])
    clear = np.abs(rates) > ROOT_SLACK * noise + TINY
    return stocks[clear], np.sign(rates[clear])


def _sign_changes(field: Field, box: Box) -> np.ndarray:
    """Starts for one state. A power can put a root far nearer zero than any other start."""
    stocks, signs = ladder(field, box)
    before = np.flatnonzero(np.diff(signs))
    if not before.size:
        return np.empty((len(box.low), 0))
    low, high = stocks[None, before], stocks[None, before + 1]
    sizes = np.abs(field.as_written(low)[0][0])
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        same = np.sign(field.as_written(middle)[0]) == signs[before]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    # The sign also changes at a pole, where the rate has grown instead.
    return low[:, np.abs(field.as_written(low)[0][0]) < sizes]


def _together(box: Box, size: int, count: int, random: np.random.Generator) -> np.ndarray:
    """Starts whose states are all small or all large, down to extinction.

    Among many states drawn independently some are always large, and their total hardly varies.
    Such starts all lead to the same few roots, however many there are.
    """
    even = box.low[:, None] + box.width[:, None] * random.random((len(box.low), count))
    # By turns the states are in random proportions, and in those of the box.
    even[:size, ::2] = box.high[:size, None]
    shares = np.linspace(0, 1, count) ** _STOCK_POWER
    # A third are spread evenly in size, and a tenth are extinct, at any value of a control.
    shares[::3] = np.linspace(0, 1, len(shares[::3]))
    shares[1::10] = 0
    nearest = np.clip(0, box.low, box.high)[:size, None]
    even[:size] = nearest + shares * (even[:size] - nearest)
    return even


def _affordable(starts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """As many of the starts as the size of the model allows."""
    most = _STARTS_PER_COORDINATE * _MOST_COORDINATES * (LARGE_MODEL / len(starts)) ** 2
    count = max(int(most), _FEWEST_STARTS)
    return starts if starts.shape[1] <= count else random.choice(starts, count, False, axis=1)


def _is_stable(field: Field, points: np.ndarray) -> np.ndarray:
    """Roughly, to choose starts by."""
    jacobians = np.nan_to_num(np.moveaxis(field.jacobian(points), -1, 0), posinf=0, neginf=0)
    return np.linalg.eigvals(jacobians).real.max(axis=1) <= 0


def _independent(box: Box, count: int, random: np.random.Generator) -> np.ndarray:
    """Starts spread evenly, over many orders of magnitude, and along the box's faces."""
    shape = (len(box.low), count)
    low, high, width = (part[:, None] for part in (box.low, box.high, box.width))
    even = low + width * random.random(shape)
    sign = np.where(even < 0, -1, 1)
    small = np.clip(0, low, high) + sign * width * 10 ** random.uniform(*_SMALL_DECADES, shape)
    choice = random.random(shape)
    choice[:, ::_EVEN_EVERY] = 1
    options = [np.clip(0, low, high), low, high, small]
    return box.clip(np.select([choice < x for x in _START_CHANCES], options, even))


def around(points: np.ndarray, scale: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Starts at all distances from known roots, where a close neighbour would hide."""
    centres = np.repeat(points[:, :_MOST_CENTRES], _STARTS_PER_CENTRE, axis=1)
    directions = random.normal(size=centres.shape)
    offsets = directions * 10 ** random.uniform(*_NEIGHBOUR_DECADES, centres.shape[1])
    # Some stay on the face where a species is absent.
    offsets[(centres == 0) & (random.random(centres.shape) < _STAY_ABSENT)] = 0
    return _affordable(centres + offsets * scale[:, None], random)


def roots_from(field: Field, starts: np.ndarray, box: Box) -> np.ndarray:
    """The distinct roots that these starts lead to."""
    # A start can be a root that Newton's method would leave, as where the rates are 0/0.
    at_rest = field.is_root(starts) & ~starts[: field.size].any(axis=0)
    points = _snap(field, _newton(field, starts[:, ~at_rest], box), box)
    if field.control:
        # A least-squares step leaves a state that is far smaller than the rest with no digits.
        rough = ~field.is_root(points)
        points[:, rough] = _newton(field, points[:, rough], box, polishing=True)
    points = np.hstack([points[:, field.is_root(points)], starts[:, at_rest]])
    mantissa, exponent = np.frexp(points)
    keys = np.vstack([np.round(mantissa, _DISTINCT_DIGITS), exponent])
    return points[:, np.sort(np.unique(keys, axis=1, return_index=True)[1])]


def is_singular(field: Field, points: np.ndarray, scale: np.ndarray) -> np.ndarray:
    matrices = _equilibrate(field.linearise(points)[1], scale)[0]
    return np.linalg.svd(matrices, compute_uv=False)[:, -1] < SINGULAR


def merge(field: Field, points: np.ndarray, box: Box) -> np.ndarray:
    """One point for each cluster that rounding cannot tell apart."""
    kept: list[np.ndarray] = []
    while points.shape[1] and len(kept) < _MOST_ROOTS:
        first = points[:, :1]
        same = (np.abs(points - first) <= _WIDEST_CLUSTER * box.width[:, None]).all(axis=0)
        for share in _BETWEEN_SHARES:
            same[same] = field.is_root(first + share * (points[:, same] - first), slack=ROOT_SLACK)
        same[0] = True
        kept.append(_centre(field, points[:, same], box))
        points = points[:, ~same]
    return box.clip(np.array(kept).reshape(-1, len(box.low)).T)


def _centre(field: Field, cluster: np.ndarray, box: Box) -> np.ndarray:
    """A smeared cluster is a multiple root, which lies where the determinant vanishes."""
    cluster = np.where((cluster == 0).any(axis=1, keepdims=True), 0.0, cluster)
    along = cluster[(np.ptp(cluster, axis=1) / box.width).argmax()]
    a, b = cluster[:, along.argmin()], cluster[:, along.argmax()]
    best = 0.5 * (a + b)
    if np.allclose(a, b, rtol=_TIGHT_CLUSTER, atol=0):
        return best
    with np.errstate(all="ignore"):
        for _ in range(_MOST_SECANT_STEPS):
            signs, logs = np.linalg.slogdet([field.jacobian(a), field.jacobian(b)])
            ratio = signs[0] / signs[1] * np.exp(logs[0] - logs[1])
            a, b = b, b - (b - a) / (1 - ratio)
            if not field.is_root(b, slack=ROOT_SLACK):
                break
            best = b
    return best


def _equilibrate(derivatives: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, ...]:
    """Matrices on the last two axes, with rows of size one, and the row and column factors."""
    matrices = np.multiply(np.moveaxis(derivatives, -1, 0), scale, order="C")
    matrices[~np.isfinite(matrices)] = 0
    rows = np.abs(matrices).max(axis=2, keepdims=True)
    rows[rows < TINY] = 1
    matrices /= rows
    columns = np.ones((len(matrices), 1, len(scale)))
    if matrices.shape[1] == len(scale):
        columns = np.abs(matrices).max(axis=1, keepdims=True)
        columns[columns < _ZERO_COLUMN] = 1
        matrices /= columns
    return matrices, rows, columns


def _newton_steps(rates: np.ndarray, derivatives: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """In units of `scale`. Where there are many solutions, the shortest."""
    if len(rates) == 1 < len(scale):
        return _shortest_steps(rates[0], derivatives[0] * scale[:, None])
    count, most = rates.shape[1], max(_MOST_ENTRIES // (len(rates) * len(scale)), 1)
    if count > most:
        parts = (slice(first, first + most) for first in range(0, count, most))
        return np.hstack([_newton_steps(rates[:, x], derivatives[..., x], scale) for x in parts])
    matrices, rows, columns = _equilibrate(derivatives, scale)
    right = np.nan_to_num(rates.T[:, :, None] / rows)
    steps = np.empty((len(matrices), len(scale), 1))
    regular = np.zeros(len(matrices), dtype=bool)
    if len(rates) == len(scale):
        # The determinant of a large matrix is tiny however regular it is. So the size of the
        # inverse is gauged instead, by what it makes of a vector with no pattern.
        regular = np.linalg.slogdet(matrices).sign != 0
        probe = np.broadcast_to(np.cos(np.arange(len(scale)) ** 2)[:, None], right.shape)
        solved = np.linalg.solve(matrices[regular], np.dstack([right, probe])[regular])
        steps[regular] = solved[:, :, :1]
        regular[regular] = np.abs(solved[:, :, 1]).max(axis=1) < _LARGEST_INVERSE
    # Elsewhere the damped least-squares step, Jᵀ (J Jᵀ + ridge)⁻¹ f.
    rest = matrices[~regular]
    gram = rest @ rest.mT + _RIDGE * np.eye(len(rates))
    steps[~regular] = rest.mT @ np.linalg.solve(gram, right[~regular])
    return (steps[:, :, 0] / columns[:, 0]).T


def _shortest_steps(rate: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The damped least-squares step for a single rate, which needs no matrices."""
    slopes[~np.isfinite(slopes)] = 0
    size = np.abs(slopes).max(axis=0)
    size[size < TINY] = 1
    slopes /= size
    return slopes * (np.nan_to_num(rate / size) / ((slopes * slopes).sum(axis=0) + _RIDGE))


def _newton(field: Field, starts: np.ndarray, box: Box, polishing: bool = False) -> np.ndarray:
    """Polishing takes only a few steps, and holds the control."""
    moving = field.size if polishing else len(starts)
    points, previous, width = starts.copy(), starts.copy(), box.width[:, None]
    live = np.arange(starts.shape[1])
    with np.errstate(all="ignore"):
        for iteration in range(_POLISHING_STEPS if polishing else _MOST_ITERATIONS):
            if not live.size:
                break
            here = points[:, live]
            rates, derivatives = field.as_written(here)
            # A control that has met its bound is held, or clipping would undo part of every step.
            held = (here == box.low[:, None]) | (here == box.high[:, None])
            derivatives[:, field.size :, held[field.size :].any(axis=0)] = 0
            steps = np.zeros_like(here)
            steps[:moving] = _newton_steps(rates, derivatives[:, :moving], box.width[:moving])
            # A shrinking cap breaks the cycles that Newton's method can fall into.
            cap = _FIRST_CAP * _CAP_DECAY**iteration
            lengths = np.abs(steps).max(axis=0)
            steps *= np.minimum(1, cap / lengths)
            lost = (iteration > _PATIENCE) & (lengths > cap / (1 - _CAP_DECAY))
            moved = box.clip(here - steps * width)
            defined = np.isfinite(rates).all(axis=0) & np.isfinite(moved).all(axis=0)
            moved = np.where(defined, moved, 0.5 * (here + previous[:, live]))
            previous[:, live[defined]] = here[:, defined]
            points[:, live] = moved
            least = _SETTLED_RELATIVE * np.abs(here) + _SETTLED_ABSOLUTE * width
            live = live[(np.abs(moved - here) > least).any(axis=0) & ~lost]
    return points


def _snap(field: Field, points: np.ndarray, box: Box) -> np.ndarray:
    """Put coordinates at exactly zero where Newton's method has only been approaching it."""
    for closeness in _SNAP_DISTANCES:
        tiny = (np.abs(points.T) < closeness * box.width).T & (points != 0)
        tiny &= ((box.low <= 0) & (box.high >= 0))[:, None]
        some = np.flatnonzero(tiny.any(axis=0))
        if not some.size:
            continue
        before, snapped = points[:, some], np.where(tiny, 0.0, points)[:, some]
        distinct = field.is_root(before) & ~field.is_root(
            0.5 * (before + snapped), slack=ROOT_SLACK
        )
        better = field.is_root(snapped) & ~distinct
        points[:, some[better]] = snapped[:, better]
    return points


def _has_continuum(field: Field, singular: np.ndarray, box: Box) -> bool:
    """Whether roots go on, at two distances, along some singular root's flat direction."""
    if not singular.size:
        return False
    matrices, _, columns = _equilibrate(field.linearise(singular)[1], box.width)
    flat = (np.linalg.svd(matrices)[2][:, -1] / columns[:, 0]).T
    flat = np.hstack([flat, -flat]) / np.tile(np.linalg.norm(flat, axis=0), 2)
    origins, width = np.tile(singular, 2), box.width[:, None]
    goes_on = np.ones(origins.shape[1], dtype=bool)
    for distance in _CONTINUUM_DISTANCES:
        landed = _snap(field, _newton(field, box.clip(origins + distance * flat * width), box), box)
        gone = np.linalg.norm((landed - origins) / width, axis=0)
        as_far = np.abs(gone / distance - 1) < _CONTINUUM_SLACK
        goes_on &= field.is_root(landed, slack=ROOT_SLACK) & as_far
    return bool(goes_on.any())
