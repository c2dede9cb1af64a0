"""The three arguments by which a simulation is given its sample."""

from typing import TYPE_CHECKING, Any

from meterbar.core import arguments

if TYPE_CHECKING:
    from meterbar.joints.files.description import Joint


def sample_arguments(
    conductance: object, joint: object, pressure: object
) -> tuple[list[Any], "Joint | None", list[Any]]:
    """As `meterbar.solvers.samples` takes them. The joint models are loaded only for a joint."""
    conductances = [] if conductance is None else arguments.several("conductance", conductance)
    pressures = [] if pressure is None else arguments.several("pressure", pressure)
    if joint is None:
        return conductances, None, pressures
    from meterbar.joints.files.description import as_joint

    return conductances, as_joint(joint), pressures
