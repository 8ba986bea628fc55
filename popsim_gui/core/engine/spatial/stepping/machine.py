"""A flow's rates compiled for `run_stages`, with the memory that its steps work in."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.spatial.discretisation.fields import Fields
from popsim_gui.core.engine.spatial.kernels import stages as kernel
from popsim_gui.core.engine.spatial.kernels.stages import TALLY, CellProgram
from popsim_gui.core.engine.spatial.stepping.layout import (
    BLOCK,
    LINE,
    CellLayout,
    cell_layout,
    fixed_inputs,
)
from popsim_gui.core.language.graph import Node, Op
from popsim_gui.core.native.assembling import Deferred

# In operations of about 2 ns: a call from Python, and one row of code in one cell.
_CALL_WORK, _CELL_WORK, _NUMPY_WORK = 10_000, 0.1, 0.6
# Native code takes some 40 ms to make, so the interpreter first does half as much work. For a
# longer program it takes longer, and its values would no longer fit the processor's registers.
_WORTH_FUSING, _LONGEST_FUSED = 1e7, 150


@functools.lru_cache(maxsize=16)
def _native_stage(layout: CellLayout) -> Deferred | None:
    """Runs that differ only in their values share it, and pay for it together."""

    def write() -> str:
        from popsim_gui.core.engine.spatial.stepping.fused import fused  # LLVM is slow to load

        return fused(*(table.tolist() for table in layout.tables))

    ops = layout.tables[0][:, 0].tolist()
    may_fuse = 0 < len(ops) <= _LONGEST_FUSED and Op.FACTORIAL not in ops
    return Deferred(write, "stage", _WORTH_FUSING) if may_fuse else None


class Machine:
    """Holds for one set of parameters. What depends on them and on place alone is computed once."""

    def __init__(self, nodes: Sequence[Node], rates: Sequence[int], fields: Fields) -> None:
        self._nodes, self._rates = nodes, rates = tuple(nodes), tuple(rates)
        self._fields, mesh = fields, fields.mesh
        values = fields.of(nodes, fixed_inputs(nodes, rates))
        layout = cell_layout(nodes, rates, mesh.shape, tuple(np.ndim(v) > 0 for v in values))
        block, first, stride = layout.tables[-1][[kernel.BLOCK, kernel.VECTORS, kernel.STRIDE]]
        end = first + (TALLY + 1) * len(rates) * stride
        memory = np.zeros(end + 2 * LINE)
        memory = memory[-memory.ctypes.data // 8 % LINE :]
        for offset, value in zip(layout.offsets, values, strict=True):
            if np.ndim(value):
                memory[offset : offset + mesh.size].reshape(mesh.shape)[...] = value
            else:
                memory[offset : offset + block] = value
        rows = memory[first:end].reshape(-1, stride)
        self.vectors: Floats = rows[:, : mesh.size].reshape(TALLY + 1, len(rates), *mesh.shape)
        self.program, self.is_compiled = CellProgram(memory, *layout.tables), layout.is_compiled
        each = _CELL_WORK if self.is_compiled else _NUMPY_WORK
        self._stage_work = each * (mesh.size + BLOCK) * layout.operations
        self.work, self._native = 0.0, _native_stage(layout)

    def charge(self, stages: int, calls: int = 1) -> None:
        self.work += calls * _CALL_WORK + stages * self._stage_work
        if self._native:
            self._native.charge(stages * self._stage_work)

    def stages_within(self, work: float) -> float:
        """At most so many as would pay for native code, while there is none."""
        return (work if self.native else min(work, _WORTH_FUSING)) / self._stage_work

    @property
    def native(self) -> int:
        """The address of the code for a stage, or zero while stages are interpreted."""
        return self._native.address if self._native else 0

    def fuse(self) -> bool:
        """Change over to native code now, if there can be any."""
        if self._native:
            kernel.run_stages.load()  # type: ignore[attr-defined]
            self._native.wait()
        return bool(self.native)

    def run(self, stages: Floats, time: float, h: float, cancellation: Cancellation) -> None:
        if self.is_compiled:
            kernel.run_stages(self.program, self.native, stages, time, h, cancellation.flag)
        else:
            with np.errstate(all="ignore"):
                for stage in stages.tolist():
                    cancellation.check()
                    self._stage_by_numpy(stage, time, h)
        self.charge(len(stages))
        cancellation.check()

    def _stage_by_numpy(self, stage: list[float], time: float, h: float) -> None:
        source, target, first, second = map(int, stage[: kernel.MOMENT])
        moment, rate, by_first, by_second, by_tally, kept, tallied = stage[kernel.MOMENT :]
        vectors, x = self.vectors, self.vectors[source]
        fields = replace(self._fields, states=x, time=time + moment * h)
        rise = h * fields.stacked(self._nodes, self._rates)
        if tallied:
            vectors[TALLY] = tallied * rise + (vectors[TALLY] if kept else 0.0)
        if target >= 0:
            pulls = by_first * (vectors[first] - x) + by_second * (vectors[second] - x)
            vectors[target] = x + (rate * rise + pulls + by_tally * vectors[TALLY])
