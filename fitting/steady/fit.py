"""`fit`: the 3-D conductance of steady points, with the losses that they imply."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from meterbar.core import arguments, foreign
from meterbar.core.arrays import Floats
from meterbar.core.machine.parallel import world
from meterbar.core.progress import counted
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import code_of
from meterbar.fitting.estimation.budget import Budget
from meterbar.fitting.formula.checks import check_points
from meterbar.fitting.formula.one_d import METHODS, one_d
from meterbar.fitting.formula.reduction import reduce
from meterbar.fitting.steady.diagnosis import diagnose
from meterbar.fitting.steady.free_keys import free_keys_of
from meterbar.fitting.steady.group import Options, fitted_group
from meterbar.fitting.steady.imperfections import Imperfections
from meterbar.fitting.steady.learning import earlier_fit
from meterbar.fitting.steady.models import Models
from meterbar.fitting.steady.remarks import fit_notes, fit_warnings, pointer_to
from meterbar.fitting.steady.result import Fit
from meterbar.fitting.steady.solution import Task, first_ranges
from meterbar.fitting.steady.starts import first_estimates, unfitted, usable_points
from meterbar.fitting.steady.states import Observation, with_rests
from meterbar.geometry.meshing.resolution import ACCURACIES, resolution_of
from meterbar.measurements.points import Points, as_points
from meterbar.measurements.rests import split_rests
from meterbar.rig.description import Rig, as_rig
from meterbar.solvers.accuracy import DISCRETISATION

#: The fewest and the most Monte Carlo draws.
_DRAWS = 20, 1_000_000


def fit(
    rig: Rig | PathLike,
    points: Points,
    *,
    free: Iterable[str] | None = None,
    separately: bool = False,
    monte_carlo: int = 0,
    seed: int = 0,
    check: bool = False,
    method: str = "line",
    units: str = "W/(m^2*K)",
    accuracy: str = "normal",
) -> Fit:
    """Fit each point's conductance through the 3-D model.

    The fit allows for the imperfections of ``rig.uncertainty``. A rest with the heater off gives no
    point, but tells the fit the sensors' offsets. Under MPI every rank calls this.

    Parameters
    ----------
    rig : Rig or path
        The rig on which the points were measured.
    points : Point, iterable of Point, path or table
        The steady points. A path or a table is read by `read_points`, with its defaults.
    free : iterable of str, optional
        The keys of the rig to find from the data, such as ``"losses.sink"``. By default these are
        the coefficients of its cooled faces or, for a rig that a fit has saved, the keys of that
        fit.
    separately : bool, default False
        Give each point its own values of these keys, and of all other parameters.
    monte_carlo : int, default 0
        Also refit this many random draws of the inputs: 20 to 1,000,000.
    seed : int, default 0
        The seed of these draws.
    check : bool, default False
        Compare the reduced-order model with a full solve of each point at the optimum.
    method : {"line", "endpoints"}, default "line"
        The method of the 1-D result that is shown beside the fit.
    units : str, default "W/(m^2*K)"
        The unit of conductance or of impedance that the summary shows. The values stay in SI.
    accuracy : {"draft", "normal", "fine"}, default "normal"
        How fine the mesh is.

    Returns
    -------
    Fit
        Its ``points`` have the conductances, and its ``parameters`` the free keys, each with its
        standard uncertainty.

    Raises
    ------
    InputError
        If a key cannot be fitted on this rig, or no point has a usable gradient.
    ComputationError
        If the rig cannot be meshed, or the fit fails.

    Examples
    --------
    >>> result = mb.fit("cut-bar.toml", "cut-bar-measured.csv", accuracy="draft")
    >>> dry, paste = result.points
    >>> round(paste.conductance / dry.conductance, 1)
    1.7
    """
    rig, comm = as_rig(rig), world()
    separately, check = arguments.flag("separately", separately), arguments.flag("check", check)
    if monte_carlo is None or monte_carlo is False or foreign.number(monte_carlo) == 0:
        monte_carlo = 0
    else:
        monte_carlo = arguments.whole("monte_carlo", monte_carlo, *_DRAWS)
    seed, units = arguments.whole("seed", seed, 0), arguments.unit("units", units)
    method = arguments.choice("method", method, METHODS)
    accuracy = arguments.choice("accuracy", accuracy, ACCURACIES)
    keys = free_keys_of(rig, None if free is None else arguments.keys("free", free, "losses.sink"))
    points = as_points(points, rig)
    models = Models(Imperfections(keys), resolution_of(accuracy), comm)
    earlier = earlier_fit(rig)
    check_points(rig, points)
    points, rests = split_rests(rig, points)
    check_points(rig, [*points, *rests])
    formula = reduce(rig, points, method=method, units=units)
    first = first_estimates(rig, formula.points, rests)
    usable = usable_points(rig, first, separately)
    guesses = np.array([(first[n].resistance, first[n].u_resistance) for n in usable])
    ranges = first_ranges(models, *guesses.T)
    mesh = None if rig.parts.form == "mesh" else DISCRETISATION[accuracy]

    fitted = [unfitted(rig, *pair) for pair in zip(formula.points, first, strict=True)]
    options, groups, changes = Options(method, monte_carlo, seed, check, comm), [], []
    # One fit of all points needs no bar of its own, which would hide those of its steps.
    for members in counted([[n] for n in usable], "Fitting", "points") if separately else [usable]:
        heated = [
            Observation(
                points[n],
                fitted[n].name,
                place,
                one_d(
                    rig,
                    first[n].point.temperatures,
                    "line",
                    points[n].power,
                    dict(points[n].recorded),
                ),
            )
            for place, n in enumerate(members)
        ]
        diagnosis = diagnose(Task(models, with_rests(heated, rests), ranges, mesh, earlier))
        group, results, own_changes = fitted_group(diagnosis, [fitted[n] for n in members], options)
        groups.append(group)
        changes.append(own_changes)
        for n, point in zip(members, results, strict=True):
            own = group.warnings if separately else map(pointer_to, group.warnings)
            # Side losses bend a profile. If the model explains the bend, it is no fault.
            explained = "profile not straight" if group.goodness.passed else ""
            kept = (text for text in point.warnings if code_of(text) != explained)
            fitted[n] = replace(point, group=group if separately else None, warnings=(*kept, *own))

    budget = _budget(changes, usable, len(points), separately)
    for n in usable:
        fitted[n] = replace(fitted[n], u_resistance=float(budget.u[n]), budget=budget.shares(n))
    return Fit(
        keys.rig,
        tuple(fitted),
        method,
        formula._display,
        budget,
        None if separately else groups[0],
        accuracy,
        (*keys.notes, *fit_notes(rig, points, len(rests), separately)),
        tuple(fit_warnings(rig, [fitted[n] for n in usable], monte_carlo, points)),
    )


def _budget(
    changes: list[dict[str, Floats]], usable: list[int], count: int, separately: bool
) -> Budget:
    """Of every point's resistance, with zeros for those that were not fitted."""
    budget = Budget(changes[0])
    if separately:
        alone = [{source: rows[0] for source, rows in part.items()} for part in changes]
        budget = Budget.side_by_side(alone)
    padded = {key: np.zeros((count, rows.shape[1])) for key, rows in budget.changes.items()}
    for source, rows in padded.items():
        rows[usable] = budget.changes[source]
    return Budget(padded, budget.unshared)
