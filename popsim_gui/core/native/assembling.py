"""Machine code for this processor, from a module in LLVM's own language.

It only ever does faster what an interpreter does to the same bits, so a caller that is given none
goes on interpreting.
"""

import functools
import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

_log = logging.getLogger(__name__)

_OPTIMISATION = 1
_lock = threading.Lock()


class NativeFunction(NamedTuple):
    address: int
    engine: Any
    """It owns the code, and must be kept for as long as the address is."""


def assembled(module: str, function: str) -> NativeFunction | None:
    """None where the system or POPSIM_NO_NATIVE forbids it. Load a kernel first, so that the
    mathematics library is the one that kernels call."""
    if os.environ.get("POPSIM_NO_NATIVE"):
        return None
    try:
        with _lock:
            return _assembled(module, function)
    except (OSError, RuntimeError) as cause:
        _log.warning("Interpreting, since native code could not be made: %s", cause)
        return None


def _target_machine() -> Any:
    from llvmlite import binding  # it takes a tenth of a second to load

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    name = binding.get_host_cpu_name()
    return target.create_target_machine(name, features, _OPTIMISATION, jit=True)


# One that has made code keeps 0.7 MB of tables. So one makes it all, and each engine only loads it.
_code_generator = functools.cache(_target_machine)


def _assembled(module: str, function: str) -> NativeFunction:
    from llvmlite import binding

    binding.check_jit_execution()
    generator = _code_generator()
    empty = binding.parse_assembly("")
    empty.triple = generator.triple
    engine = binding.create_mcjit_compiler(empty, _target_machine())
    # The global context would keep every constant for ever.
    with binding.create_context() as context, binding.parse_assembly(module, context) as parsed:
        parsed.triple, parsed.data_layout = generator.triple, str(generator.target_data)
        for each in (each.name for each in parsed.functions if each.is_declaration):
            # LLVM would end the process.
            if not (each.startswith("llvm.") or binding.address_of_symbol(each)):
                raise OSError(f"there is no function {each}")
        code = generator.emit_object(parsed)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return NativeFunction(engine.get_function_address(function), engine)


@functools.cache
def _assembler() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "assembler")


class Deferred:
    """Native code that is made on another thread, once interpreting has cost as much as making
    it would. Until then its `address` is zero. Keep this for as long as the address."""

    def __init__(self, write: Callable[[], str], function: str, cost: float) -> None:
        """`write` gives the module, and `cost` is in the units that are `charge`d."""
        self.address = 0
        self._write, self._function, self._unpaid = write, function, cost
        self._making: Future[None] | None = None

    def charge(self, work: float) -> None:
        self._unpaid -= work
        if self._unpaid <= 0 and self._making is None:
            try:
                self._making = _assembler().submit(self._make)
            except RuntimeError:  # the program is ending
                return

    def wait(self) -> None:
        """Make it now."""
        self.charge(self._unpaid)
        if self._making:
            self._making.result()

    def _make(self) -> None:
        if native := assembled(self._write(), self._function):
            self._native, self.address = native, native.address
