"""A kernel's machine code: shipped in the bundle, cached on disk, or compiled now."""

import functools
import hashlib
import logging
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import numba
from numba.core import caching, compiler, event, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from popsim_gui.core.native import compilation, lowering  # noqa: F401 - it extends numba

_log = logging.getLogger(__name__)

# With no allocation there is no need for reference counts (`_nrt`), which would otherwise cost
# more than the arithmetic. NumPy's error model makes 1/0 infinite instead of raising.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Loops over two or three species run a third slower when vectorised, and the lowest
# optimisation level is as fast there as the highest, which takes far longer to compile.
_OPTIMISATION, _FOR_VECTORS = 1, 2

_UNREADABLE = (AttributeError, ImportError, EOFError, pickle.UnpicklingError)
_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(
    r"^ *(?:from|import) (popsim_gui[.\w]*)(?: import (\([^)]*|.*))?", re.MULTILINE
)

Subroutines = list[tuple[Callable[..., Any], dict[str, object]]]


class Compilable(Protocol):
    name: str
    function: Callable[..., Any]
    specimens: tuple[Any, ...]
    is_vectorised: bool


_loaded: dict[Compilable, Any] = {}


def machine_code(kernel: Compilable, subroutines: Subroutines) -> Callable[..., Any]:
    if compilation.await_cache and kernel not in _loaded and is_uncached(kernel):
        compilation.await_cache(kernel)
    # Threads that want the same kernel take turns, and the later ones find it made.
    with global_compiler_lock:
        if kernel not in _loaded:
            _loaded[kernel] = _dispatcher(kernel, subroutines, _cache(kernel))
            for result in _loaded[kernel].overloads.values():
                # Its LLVM source, kept for linking into other functions: 24 MB over all kernels.
                result.library._shared_module = None
        return _loaded[kernel]


def is_uncached(kernel: Compilable) -> bool:
    """Whether it has a cache that another process could fill, and is not in it."""
    with global_compiler_lock:
        return isinstance(cache := _cache(kernel), _Cached) and cache.is_empty


def portable_code(kernel: Compilable, subroutines: Subroutines) -> bytes:
    (result,) = _dispatcher(kernel, subroutines, caching.NullCache()).overloads.values()
    if result.library.has_dynamic_globals:
        raise RuntimeError(f"{kernel.name} holds an address of this process")
    return serialize.dumps(_Stored(*result)._reduce())


def _cache(kernel: Compilable) -> object:
    if folder := compilation.shipped_kernels():
        return _Shipped(folder / kernel.name)
    locators = (ChosenFolder, BesideSource, UserFolder)
    try:
        with _settings(
            CACHE_LOCATOR_CLASSES=",".join(f"{__name__}.{c.__name__}" for c in locators)
        ):
            return _Cached(kernel.function)
    except RuntimeError:  # nowhere is writable
        return caching.NullCache()


def _dispatcher(kernel: Compilable, subroutines: Subroutines, cache: object) -> Any:
    while subroutines:
        function, options = subroutines.pop()
        register_jitable(**_OPTIONS, **options)(function)
    dispatcher = numba.njit(**_OPTIONS)(kernel.function)
    dispatcher._cache = cache
    level = type(numba.config.OPT)(_FOR_VECTORS if kernel.is_vectorised else _OPTIMISATION)
    with (
        _settings(LOOP_VECTORIZE=int(kernel.is_vectorised), OPT=level),
        event.install_listener("numba:compile", _Listener()),
    ):
        dispatcher.compile(tuple(map(numba.typeof, kernel.specimens)))
    dispatcher.disable_compile()
    return dispatcher


@contextmanager
def _settings(**values: object) -> Iterator[None]:
    """Change numba's settings for our kernels only, not for a program that imports us."""
    before = {name: getattr(numba.config, name) for name in values}
    vars(numba.config).update(values)
    try:
        yield
    finally:
        vars(numba.config).update(before)


class _Listener(event.Listener):
    def on_start(self, happening: Any) -> None:
        compilation.note_compiling(happening.data["dispatcher"].py_func.__name__)

    def on_end(self, _: object) -> None:
        """Only the start matters."""


class _Stored(compiler.CompileResult):
    def _find_referenced_environments(self) -> list[object]:
        """Only code that handles Python's objects needs those of its subroutines. Restoring them
        would import much of the compiler, and with it SciPy's linear algebra."""
        return []


class _Shipped(caching.NullCache):
    """Numba's own cache would not do: its key holds the processor's name and, on macOS, the
    version of the system."""

    def __init__(self, file: Path) -> None:
        self._file = file

    def load_overload(self, _: object, context: object) -> object:
        try:
            parts = pickle.loads(self._file.read_bytes())  # noqa: S301 - part of the program
        except (OSError, EOFError, pickle.UnpicklingError):
            _log.warning("Compiling, since %s is missing or damaged. Reinstall PopSim.", self._file)
            return None
        return compiler.CompileResult._rebuild(context, *parts)


class _Cached(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        try:
            self._cache_file._load_index()
        except _UNREADABLE:
            # Numba reads the types of an older version's kernel before it looks at the stamp.
            with suppress(OSError):
                self.flush()

    @property
    def is_empty(self) -> bool:
        files = self._cache_file
        with suppress(*_UNREADABLE, OSError):
            return not any(Path(files._data_path(n)).exists() for n in files._load_index().values())
        return True

    def save_overload(self, signature: object, result: Any) -> None:
        # Numba writes the index and then the code. A process that ended between the two would
        # leave an older version's code under the new stamp.
        with suppress(OSError):
            if self.is_empty:
                Path(self._cache_file._data_path(self._cache_file._data_name(1))).unlink()
        super().save_overload(signature, _Stored(*result))

    def load_overload(self, signature: object, context: object) -> object:
        # Numba would first load all that compiling needs, SciPy's linear algebra included:
        # 0.3 s and 60 MB, of no use to code that allocates nothing.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None


@functools.cache
def source_stamp(file: Path) -> str:
    """Numba stamps a kernel with its own file alone, and would miss a change to what it calls.
    This covers every module that the file imports, directly or not."""
    sources, pending = {}, [file]
    while pending:
        if (path := pending.pop()) not in sources:
            sources[path] = path.read_bytes()
            for module, names in _IMPORT.findall(sources[path].decode()):
                # Each name may be a module in its turn.
                parts = _ROOT.joinpath(*module.split("."))
                places = (parts, *(parts / name for name in re.findall(r"\w+", names)))
                pending += [file for p in places if (file := p.with_suffix(".py")).is_file()]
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
