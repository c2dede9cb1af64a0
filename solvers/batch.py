"""Many cases on one mesh, by whichever of the full and the reduced model is quicker."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from meterbar.solvers.box import FEW, Envelope
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.readings import Readings

if TYPE_CHECKING:
    from meterbar.solvers.model import Model

Reader = Callable[[Sequence[Conditions]], list[Readings]]


def reader_for(model: "Model", envelope: Envelope, *, reduce: bool = False) -> Reader:
    """A function that reads cases inside the envelope, whatever it has been asked before.

    With `reduce`, even a few cases get a reduced model, for a caller that will ask often.
    """
    if envelope.linear and (reduce or len(envelope.examples) >= FEW):
        from meterbar.solvers.training import train

        return train(model, envelope.box()).read

    def in_full(case: Conditions) -> Readings:
        if not case.linear:
            model.solver.forget()
        return model.read(model.solve(case))

    return lambda cases: [in_full(case) for case in cases]
