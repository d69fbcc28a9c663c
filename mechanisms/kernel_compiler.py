"""Compiles a kernel and all the kernels that it calls as one piece.

Numba makes a finished program of every function: it wraps it for Python, optimises it and emits
machine code, and then optimises it again inside each caller. It even does so anew for each
constant argument. Here a called kernel is only translated, and only once.
"""

import gc
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import codegen, compiler, config, registry, typing
from numba.core.types.misc import unliteral

from .kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: This leans on Numba's private names, so any other version of it compiles in its own way.
_TESTED_NUMBA = (0, 68)


def compiled(function: _Function, **options: bool) -> _Function:
    """As `numba.njit`, with burnlab's options and cache."""
    usual = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return function if config.DISABLE_JIT else _Kernel(function, targetoptions=usual | options)


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """Numba's dispatcher. Calls from Python get cached machine code, and kernels get `_parts`."""

    def __init__(self, *given: Any, **named: Any) -> None:
        super().__init__(*given, **named)
        self._cache = KernelCache(self)
        self._parts: dict[tuple[Any, ...], Any] = {}

    def compile(self, sig: Any) -> Any:
        """The compiler makes many small objects, which the collector would keep visiting."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()

    def get_call_template(self, args: Any, kws: Any) -> tuple[Any, ...]:
        """Numba asks this for the type of a call in another kernel."""
        if numba.version_info[:2] != _TESTED_NUMBA:
            return tuple(super().get_call_template(args, kws))
        parameters, args = self.fold_argument_types(args, kws)
        if (plain := tuple(map(unliteral, args))) not in self._parts:
            self._parts[plain] = self._translate(plain)
        signatures = [self._parts[plain].signature]
        template = typing.make_concrete_template(self.__name__, self.__name__, signatures)
        return template, parameters, args, {}

    def get_overload(self, args: Any) -> Any:
        """Numba asks this for the key of the code to link into that kernel."""
        return self._parts[tuple(args)].fndesc if self._parts else super().get_overload(args)

    def _translate(self, args: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), self.targetctx
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        library = _Unfinished(target.codegen(), self.__qualname__)
        with self._compiling_counter:  # tells Numba that a call of this kernel is a recursion
            part = compiler.compile_extra(
                self.typingctx, target, self.py_func, args, None, flags, {}, library
            )
        target.insert_user_function(part.fndesc, part.fndesc, [library])
        return part


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
