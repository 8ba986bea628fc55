"""What a solver is asked to do, and what limits it."""

from dataclasses import dataclass

import numpy as np

from popsim_gui.core.language.model import Model


@dataclass(frozen=True)
class Budget:
    numbers: int = 20_000_000
    """How many numbers the stored solution may hold: 160 MB."""
    work: float = 3e9
    """How many operations the run may take: some ten seconds."""


class Cancellation:
    """A flag that any thread may raise, and that a running kernel sees at its next step."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, dtype=np.bool_)

    def cancel(self) -> None:
        self.flag[0] = True

    @property
    def cancelled(self) -> bool:
        return bool(self.flag[0])


@dataclass(frozen=True)
class Problem:
    model: Model
    parameters: list[float]
    initial: list[float]
    lags: list[float]
    start: float
    until: float
    budget: Budget
    cancellation: Cancellation
