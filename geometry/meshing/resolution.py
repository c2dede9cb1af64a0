"""What each accuracy means for a mesh."""

from dataclasses import dataclass, replace

from meterbar.core.errors import InputError, suggest
from meterbar.geometry.meshing.singularities import Grading


@dataclass(frozen=True)
class Resolution:
    """The polynomials' degree, the grading, and the coarse cells that are graded."""

    degree: int
    grading: Grading | None
    #: Scales all coarse cells.
    scale: float = 1.0
    #: In m, in place of the derived sizes: of the metal core, and of the insulation.
    core_size: float | None = None
    insulation_size: float | None = None
    #: Whether a round rig gets a 3-D mesh too, in place of its (r, z) section.
    always_3d: bool = False
    #: Whether blind bores may be folded over, and bores far from the sensors get large cells.
    spares_bores: bool = True


#: Successive levels raise the degree and deepen the grading together, on the same coarse cells.
LEVELS = (
    Resolution(2, Grading(0.15, remainder=0.6, reach=30, joint_layers=1)),
    Resolution(3, Grading(0.17, remainder=0.3, reach=4.2, joint_layers=2, narrow=True)),
    Resolution(4, Grading(0.15, remainder=0.2, reach=3, joint_layers=2)),
    Resolution(5, Grading(0.15, remainder=0.15, reach=1, joint_layers=4)),
)
ACCURACIES = dict(zip(("draft", "normal", "fine"), LEVELS[1:], strict=True))


def resolution_of(accuracy: str, refine: float = 1.0) -> Resolution:
    """`refine` divides the size of the coarse cells."""
    if accuracy not in ACCURACIES:
        raise InputError(f"accuracy: '{accuracy}' is unknown. {suggest(accuracy, ACCURACIES)}")
    if not 1 <= refine <= 1000:
        raise InputError(f"refine: {refine} is out of range. Give a factor from 1 to 1000.")
    return replace(ACCURACIES[accuracy], scale=1 / refine)
