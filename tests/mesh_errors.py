"""A mesh's error, in the three terms that a fit's budget has for it."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from meterbar.core.machine.parallel import Alone
from meterbar.fitting.formula.one_d import one_d
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.geometry.meshing.singularities import Grading
from meterbar.solvers.accuracy import DISCRETISATION, Discretisation
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of, terms_of
from meterbar.solvers.specification import specification_of

#: Other coarse cells too, and none of the savings at bores, so that their share of the error shows.
FINEST = replace(
    ACCURACIES["fine"],
    scale=0.85,
    grading=Grading(0.17, remainder=0.1, reach=0.5, joint_layers=5),
    spares_bores=False,
)


def model_of(rig, conductance, resolution):
    conditions = conditions_of(rig, conductance)
    return build_model(specification_of(rig, resolution, [conditions]), Alone())


def readings_of(rig, conductance, resolution):
    model = model_of(rig, conductance, resolution)
    return model.read(model.solve(conditions_of(rig, conductance)))


def mesh_errors(rig, conductance, accuracy, best):
    """The readings at an accuracy, and their errors from the `best` readings as shares.

    The budget lets the mesh scale all rises by a level, scale the sample's conductance, and move
    each sensor by itself. The last is what is left when the first two, within their bounds,
    explain all that they can.
    """
    conditions, bounds = conditions_of(rig, conductance), DISCRETISATION[accuracy]
    model = model_of(rig, conductance, ACCURACIES[accuracy])
    state = model.solve(conditions)
    read, truth = model.read(state), np.array(best.sensors)
    misses = read.sensors - truth
    rise = max(np.abs(truth - far).max() for far in conditions.surroundings.values())
    joint = (read.hot_face - read.cold_face) / (best.hot_face - best.cold_face) - 1

    terms = model.operator.terms
    scaled = [name for name in terms_of(rig, "conductance") if name in terms]
    force = sum(conditions.coefficients[name] * terms[name].times(state.rise) for name in scaled)
    by_joint = (model.probes @ model.solver.solve(force))[:-2]
    heights = [rig.parts.solid(probe.part).height for probe in rig.parts.probes]
    units = bounds.sensor * np.abs(heights * one_d(rig, best.sensors).gradients)
    shapes = np.column_stack(
        [bounds.level * (truth - conditions.reference), bounds.joint * by_joint]
    )
    shapes, wanted, one = shapes / units[:, None], misses / units, np.ones((len(truth), 1))
    left = linprog(
        [0, 0, 1],
        np.block([[shapes, -one], [-shapes, -one]]),
        np.append(wanted, -wanted),
        bounds=[(-1, 1), (-1, 1), (0, None)],
    ).fun
    return read, Discretisation(np.abs(misses).max() / rise, abs(joint), left * bounds.sensor)
