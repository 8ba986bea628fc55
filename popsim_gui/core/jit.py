"""How numba kernels are compiled and cached."""

import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# With no allocation there is no need for reference counts (`_nrt`), which would otherwise cost
# more than the arithmetic. NumPy's error model makes 1/0 infinite instead of raising.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (popsim_gui\.core[.\w]+) import", re.MULTILINE)


@functools.cache
def source_stamp(file: Path) -> str:
    """Numba stamps a kernel with its own file alone, and would miss a change to what it calls.
    This covers every module that the file imports, directly or not."""
    sources, pending = {}, [file]
    while pending:
        if (path := pending.pop()) not in sources:
            sources[path] = path.read_bytes()
            for module in _IMPORT.findall(sources[path]):
                pending.append(_ROOT.joinpath(*module.decode().split(".")).with_suffix(".py"))
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()


class _Stamped:
    _py_file: str

    def get_source_stamp(self) -> str:
        return source_stamp(Path(self._py_file))


class ChosenFolder(_Stamped, caching.UserProvidedCacheLocator):
    """The folder that NUMBA_CACHE_DIR names."""


class BesideSource(_Stamped, caching.InTreeCacheLocator):
    """The installation, where it is writable."""


class UserFolder(_Stamped, caching.UserWideCacheLocator):
    """The user's cache folder."""


@contextmanager
def _settings(**values: object) -> Iterator[None]:
    """Change numba's settings for our kernels only, not for a program that imports us."""
    before = {name: getattr(numba.config, name) for name in values}
    vars(numba.config).update(values)
    try:
        yield
    finally:
        vars(numba.config).update(before)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk if anywhere is writable."""
    locators = (ChosenFolder, BesideSource, UserFolder)
    try:
        with _settings(
            CACHE_LOCATOR_CLASSES=",".join(f"{__name__}.{c.__name__}" for c in locators)
        ):
            dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        dispatcher = numba.njit(**_OPTIONS)(function)
    compile_for = dispatcher.compile

    def compile_lightly(signature: object) -> object:
        # Loops over two or three species run a third slower when vectorised, and the lowest
        # optimisation level is as fast here as the highest, which takes far longer to compile.
        with global_compiler_lock, _settings(LOOP_VECTORIZE=0, OPT=type(numba.config.OPT)(1)):
            return compile_for(signature)

    dispatcher.compile = compile_lightly
    return dispatcher


def subroutine(function: F) -> F:
    """Compile a function that only kernels call."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: F) -> F:
    """Compile a small, hot subroutine into each of its callers."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)
