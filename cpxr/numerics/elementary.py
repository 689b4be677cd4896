"""log and exp of a row in place, for compiled functions to call.

The C library's take one number at a time. These are plain series, so the compiler can take several
at once, which is over twice as fast. They are exact but for rounding.
"""

import math

import numpy as np

from cpxr.numerics.compiled import compiled

_MANTISSA, _BIAS = 52, 1023  # a double's bits below its exponent, and the exponent field of 1.0
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_LOG_2 = math.log(2)


@compiled
def take_logs(x: np.ndarray, start: int, stop: int) -> None:
    """log(2^k m) = k log 2 + 2 artanh s, with s = (m - 1) / (m + 1), for finite positive x."""
    for t in range(start, stop):
        bits = np.float64(x[t]).view(np.int64)
        k = (bits - _ROOT_HALF) >> _MANTISSA
        m = np.int64(bits - (k << _MANTISSA)).view(np.float64)  # from √½ to √2
        s = (m - 1) / (m + 1)
        z = s * s
        low = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9))))
        high = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17)))
        x[t] = np.int32(k) * _LOG_2 + 2 * s * (low + (z * z) * (z * z) * z * high)


@compiled
def exponentiate(x: np.ndarray, start: int, stop: int) -> None:
    """exp(k log 2 + r) = 2^k exp r, by Padé's approximant of order 6. k stops at ±1022."""
    for t in range(start, stop):
        doublings = min(max(x[t] * (1 / _LOG_2), 1.0 - _BIAS), _BIAS - 1.0)
        k = np.rint(doublings)
        r = (doublings - k) * _LOG_2
        z = r * r
        even = 665280 + z * (75600 + z * (840 + z))
        odd = r * (332640 + z * (10080 + z * 42))
        power = np.int64((np.int32(k) + _BIAS) << _MANTISSA).view(np.float64)
        x[t] = (even + odd) / (even - odd) * power
