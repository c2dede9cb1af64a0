"""Many cases on one mesh, by whichever of the full and the reduced-order model is quicker."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from meterbar.solvers.conditions import Conditions
from meterbar.solvers.readings import Readings
from meterbar.solvers.rom.ranges import FEW, CaseRange

if TYPE_CHECKING:
    from meterbar.solvers.fem.model import Model

Reader = Callable[[Sequence[Conditions]], list[Readings]]
#: So many cases take longer in full than a reduced-order model does, even if most of them differ
#: only in their loads, and so need no factorisation.
_MANY = 50


def is_reduced(case_range: CaseRange) -> bool:
    return case_range.linear and (len(case_range.examples) >= FEW or case_range.count >= _MANY)


def reader_for(model: "Model", case_range: CaseRange, *, reduce: bool = False) -> Reader:
    """A function that reads cases inside the range, whatever it has been asked before.

    With `reduce`, even a few cases get a reduced-order model, for a caller that asks often.
    """
    if is_reduced(case_range) or (reduce and case_range.linear):
        from meterbar.solvers.rom.training import train

        return train(model, case_range.parameter_range()).read

    def in_full(case: Conditions) -> Readings:
        if not case.linear:
            model.solver.forget()
        return model.read(model.solve(case))

    return lambda cases: [in_full(case) for case in cases]
