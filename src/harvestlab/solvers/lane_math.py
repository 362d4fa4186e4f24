"""The functions that generated kernels call. None branches, so LLVM can vectorise the callers.

The C library's `exp` and `log` would be called one value at a time. These agree with them to a few
units in the last place. Arguments are reduced as in Cody and Waite, Software Manual for the
Elementary Functions (1980).
"""

# mypy: disable-error-code="call-overload, call-arg, var-annotated"
# Numba's stubs omit some options, and count an intrinsic's context among its arguments.

import math
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from harvestlab.solvers import noise

_inlined = njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
_LN2_HIGH = 0.6931471803691238  # ends in zero bits, so its whole multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_NEARLY_SUBNORMAL = 1e-300  # below this a float is scaled up before its bits are read
_UNDERFLOW, _OVERFLOW = -746.0, 710.0  # past these, exp is 0 or infinite
# Taylor series, each as long as its range of arguments needs.
_EXP = tuple(1 / math.factorial(n) for n in range(14))
_ATANH = tuple(2 / n for n in range(1, 20, 2))
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(1, 18, 2))


@intrinsic
def where(context: Any, test: Any, a: Any, b: Any) -> Any:
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, args: _multiply_add(builder, *args)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Fused where the processor can, and not emulated where it cannot."""
    return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])


def _extreme(relation: str, keeps_nan: bool) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args
        wins = builder.fcmp_ordered(relation, a, b)
        if keeps_nan:
            wins = builder.or_(wins, builder.fcmp_unordered("uno", a, a))
        return builder.select(wins, a, b)

    return intrinsic(lambda context, a, b: (types.float64(types.float64, types.float64), emit))


def _reinterpret(given: Any, wanted: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(wanted))

    return intrinsic(lambda context, x: (wanted(given), emit))


@intrinsic
def _polynomial(context: Any, coefficients: Any, x: Any) -> Any:
    """Estrin's scheme, whose chain of dependent operations is a third as long as Horner's."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.extract_value(args[0], index) for index in range(len(coefficients))]
        power = args[1]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            unpaired = terms[-1:] if len(terms) % 2 else []
            terms = [_multiply_add(builder, high, power, low) for low, high in pairs] + unpaired
            power = builder.fmul(power, power)
        return terms[0]

    return types.float64(coefficients, types.float64), emit


minimum, maximum = _extreme("<", True), _extreme(">", True)
lower, higher = _extreme("<", False), _extreme(">", False)
_bits = _reinterpret(types.float64, types.uint64)
_from_bits = _reinterpret(types.uint64, types.float64)
_MANTISSA = np.uint64(52)


@_inlined
def _whole(n: np.uint64) -> float:
    """An integer under 2^52 as a float, by way of its bits. AVX2 has no conversion for it."""
    return _from_bits(n | _bits(2.0**52)) - 2.0**52


@_inlined
def _two_to(whole: float) -> float:
    """Adding 2^52 puts a whole number in the lowest bits. AVX2 has no conversion that does."""
    return _from_bits(_bits(whole + (2.0**52 + 1023)) << _MANTISSA)


@_inlined
def exp(x: float) -> float:
    bounded = lower(higher(x, _UNDERFLOW), _OVERFLOW)
    twos = np.rint(bounded * (1 / math.log(2)))
    series = _polynomial(_EXP, (bounded - twos * _LN2_HIGH) - twos * _LN2_LOW)
    # In two halves, because 2^1024 and 2^-1075 are not numbers.
    half = np.floor(0.5 * twos)
    return where(x == x, series * _two_to(half) * _two_to(twos - half), x)


@_inlined
def _ordinary_log(x: float) -> float:
    """For x that is positive, finite and not tiny."""
    # Leaves a mantissa between sqrt(1/2) and sqrt(2).
    exponent = (_bits(x) + (_bits(1.0) - _bits(math.sqrt(0.5)))) >> _MANTISSA
    mantissa = _from_bits(_bits(x) - (exponent << _MANTISSA) + _bits(1.0))
    twos = _whole(exponent) - 1023.0
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return twos * math.log(2) + ratio * _polynomial(_ATANH, ratio * ratio)


@_inlined
def log(x: float) -> float:
    small = x < _NEARLY_SUBNORMAL
    value = _ordinary_log(where(small, x * 2.0**100, x)) - where(small, 100 * math.log(2), 0.0)
    return where(x > 0.0, where(x < np.inf, value, x), where(x == 0.0, -np.inf, np.nan))


@_inlined
def _near_sine(x: float) -> float:
    """For |x| up to pi/2, to 1e-13."""
    return x * _polynomial(_SINE, x * x)


scramble, squared_radius, direction = map(
    _inlined,
    noise.box_muller(_inlined(noise.mix), _bits, _from_bits, _whole, _ordinary_log, _near_sine),
)
sqrt, sin, cos, tanh, erf = math.sqrt, math.sin, math.cos, math.tanh, math.erf
mod, power, floor = np.mod, np.power, np.floor
