"""The enumerating generator, for draws from among symbolic numbers."""

from typing import Any

import numpy as np

from ...mechanisms.enumeration.generator import EnumeratingGenerator
from .arrays import SymbolicArray, concrete, converted, dtype_of, is_symbolic, wrapped


class SymbolicGenerator(EnumeratingGenerator):
    """Hands out arrays that can take symbolic numbers, in the type of what was drawn from."""

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        *more: Any,
        **options: Any,
    ) -> Any:
        drawn = super().choice(_as_plain(a), size, replace, concrete(p), *more, **options)
        return _like(drawn, a)

    def integers(self, *given: Any, **options: Any) -> Any:
        return wrapped(super().integers(*concrete(given), **options))

    def permutation(self, x: Any, axis: int = 0) -> Any:
        return _like(super().permutation(_as_plain(x), axis), x)

    def permuted(self, x: Any, *, axis: int | None = None, out: Any = None) -> Any:
        if out is None:
            return _like(super().permuted(_as_plain(x), axis=axis), x)
        out[...] = self.permuted(x, axis=axis)
        return out

    def shuffle(self, x: Any, axis: int = 0) -> None:
        super().shuffle(np.asarray(x) if type(x) is SymbolicArray else x, axis)


def _as_plain(things: Any) -> Any:
    return things if is_symbolic(things) else concrete(things)


def _like(drawn: Any, source: Any) -> Any:
    if not is_symbolic(source) or (dtype := dtype_of(source)).hasobject:
        return wrapped(drawn)
    return converted(drawn, dtype)[()]
