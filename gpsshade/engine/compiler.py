"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from gpsshade import settings

Function = TypeVar("Function", bound=Callable[..., Any])

# No reassociation: results must not depend on where a vectorised loop starts.
# Kernels never see NaN or infinity, which lets `max` be one instruction.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nnan", "ninf", "nsz"},
}


def kernel(function: Function) -> Function:
    """Compile at first use, release the GIL, and keep the machine code on disk."""
    for folder in (numba.config.CACHE_DIR, str(settings.home() / "kernels")):  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
        try:
            return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            continue
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A part of a kernel. Keep it in that file: changes elsewhere do not clear the cache."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@intrinsic
def _maxnum(context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        function = builder.module.declare_intrinsic(
            "llvm.maxnum", [kind], ir.FunctionType(kind, [kind, kind])
        )
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return numba.float32(numba.float32, numba.float32), generate


higher = cast(Callable[[Any, Any], Any], _maxnum)
"""`max` of two float32. The built-in becomes a masked store, which is several times slower."""
