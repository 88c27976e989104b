"""Numba, set up once for every kernel."""

from collections.abc import Callable
from functools import update_wrapper, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from transfer._runtime._kernel_cache import add_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call, without the GIL, and cache the code on disk where that is possible."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    add_cache(kernel)
    return cast(Function, _Kernel(kernel))


def inlined(function: Function) -> Function:
    """For a small part of a kernel, where a call would cost more than the work."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


class _Kernel:
    """A compiled function, wrapped so that Ctrl-C during a call is a KeyboardInterrupt.

    Numba runs Python code as it hands back arrays, and buries what a signal handler raises there
    under SystemErrors.
    """

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        update_wrapper(self, dispatcher.py_func)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return self.dispatcher(*arguments, **keywords)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.dispatcher, name)

    def __reduce__(self) -> str:
        return str(self.dispatcher.py_func.__qualname__)  # pickled by name, as a function is


# So that one kernel can call another.
typeof_impl.register(_Kernel)(lambda kernel, context: typeof_impl(kernel.dispatcher, context))


def _interpreted(function: Function) -> Function:
    """For NUMBA_DISABLE_JIT=1: plain Python, with the arithmetic of compiled code."""

    @wraps(function)
    def kernel(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_widened, arguments))

    return cast(Function, kernel)


def _widened(value: Any) -> Any:
    """An argument, with each array of small integers in it viewed as a `_WideningArray`."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_widened, value))
    if isinstance(value, np.ndarray) and value.dtype.kind in "iu" and value.itemsize < 8:
        return value.view(_WideningArray)
    return value


class _WideningArray(np.ndarray[Any, Any]):
    """Gives its entries as ints, since Numba adds small integers in 64 bits.

    NumPy would wrap them around, and the interpreted kernels would silently give other results.
    """

    def __getitem__(self, index: Any) -> Any:
        entry = super().__getitem__(index)
        return int(entry) if isinstance(entry, np.integer) else entry
