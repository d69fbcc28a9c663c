"""What each of NumPy's universal functions does to single numbers, if it can be followed."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from . import ordering
from .symbolic import Quotient, Symbolic, as_kind

_Table = dict[Any, Callable[..., Any]]


def _binary(name: str, reflected: str) -> Callable[[Any, Any], Any]:
    """An operator that asks the symbolic side first, as NumPy's scalars would come back here."""
    forward = getattr(operator, name)

    def apply(a: Any, b: Any) -> Any:
        if type(b) in (Symbolic, Quotient) and type(a) not in (Symbolic, Quotient):
            return getattr(b, reflected)(a)
        return forward(np.float64(a) if type(a) is float else a, b)

    return apply


def _is_finite(x: Any) -> bool:
    return type(x) in (Symbolic, Quotient) or math.isfinite(x)


def _rounding(whole: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: as_kind(whole(x), x.__class__) if _is_finite(x) else x


_COMPARISONS: _Table = {
    np.less: _binary("lt", "__gt__"),
    np.less_equal: _binary("le", "__ge__"),
    np.greater: _binary("gt", "__lt__"),
    np.greater_equal: _binary("ge", "__le__"),
    np.equal: _binary("eq", "__eq__"),
    np.not_equal: _binary("ne", "__ne__"),
}
PREDICATES: _Table = {
    **_COMPARISONS,
    np.isfinite: _is_finite,
    np.isinf: lambda x: x in (-math.inf, math.inf),
    np.isnan: lambda x: x != x,
}
EXTREMES: _Table = {np.maximum: ordering.largest, np.minimum: ordering.least}
LOGICAL = (np.logical_and, np.logical_or, np.logical_xor, np.logical_not)
ELEMENTWISE: _Table = {
    **PREDICATES,
    **EXTREMES,
    np.fmax: ordering.largest,
    np.fmin: ordering.least,
    np._core.umath.clip: lambda x, low, high: ordering.least(ordering.largest(x, low), high),  # type: ignore[attr-defined]
    np.add: _binary("add", "__radd__"),
    np.subtract: _binary("sub", "__rsub__"),
    np.multiply: _binary("mul", "__rmul__"),
    np.divide: _binary("truediv", "__rtruediv__"),
    np.floor_divide: _binary("floordiv", "__rfloordiv__"),
    np.remainder: _binary("mod", "__rmod__"),
    np.power: _binary("pow", "__rpow__"),
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.conjugate: operator.pos,
    np.absolute: abs,
    np.fabs: abs,
    np.sign: lambda x: int(x > 0) - int(x < 0) if x == x else x,
    np.floor: _rounding(math.floor),
    np.ceil: _rounding(math.ceil),
    np.trunc: _rounding(math.trunc),
    np.rint: _rounding(round),
}
