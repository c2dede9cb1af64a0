"""`design`: the rig, within given bounds, on which the 1-D formula's worst total error is least."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from meterbar.core import arguments
from meterbar.core.errors import ComputationError
from meterbar.core.machine.parallel import world
from meterbar.core.progress import Bar, progress, progress_bar, quietly
from meterbar.core.storage.files import PathLike
from meterbar.core.storage.settings import settings_of
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.rig.description import Rig
from meterbar.solvers.accuracy import PROMISED
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.readings import Readings
from meterbar.solvers.specification import specification_of
from meterbar.studies.design.placement import PLACEMENT
from meterbar.studies.design.result import Design, DesignVariable
from meterbar.studies.design.score import allowed_power, score_of
from meterbar.studies.design.search import Search
from meterbar.studies.design.specification import POWER, DesignSpecification, load_specification
from meterbar.studies.design.surrogate import Surrogate
from meterbar.validation.bias.idealised import hole_removal

#: Secant steps for the power. A linear rig takes one, and tables or radiation a few.
_MOST_STEPS = 8
#: The power is settled to this share, which moves a rise of 100 K by less than the margin.
_SETTLED = 2e-4
#: For the progress bar: the time before and after the search, in steps of the search.
_FIRST_SOLVES, _LAST_SOLVES = 0.5, 2.0

Solver = Callable[[Rig], list[Readings]]


def design(brief: PathLike, *, settings: Mapping[str, Any] | None = None) -> Design:
    """Search a design file's bounds for the rig on which the 1-D formula errs least.

    The search is local, so a better design may exist. Full solves confirm its result. Under MPI
    every rank calls this.

    Parameters
    ----------
    brief : path
        The design file.
    settings : mapping, optional
        Changes to the file's rig, as in `Rig.with_settings`.

    Returns
    -------
    Design
        The designed ``rig``, and its worst ``total_error``.

    Raises
    ------
    InputError
        If the file is faulty, or its bounds hold no possible rig.
    ComputationError
        If a rig cannot be meshed, or its power does not settle.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("power.toml").write_text('''
    ... format = 1
    ... rig = "cut-bar.toml"
    ... conductance = "5000 W/(m^2*K)"
    ... sample_limit = "60 degC"
    ... heater_limit = "150 degC"
    ... bounds = { "heater.power" = ["5 W", "100 W"] }
    ... ''')
    >>> round(mb.design("power.toml").rig.heater.power)
    17
    """
    specification = load_specification(arguments.path("brief", brief), settings_of(settings))
    with progress_bar("Design", 1) as bar:
        return _designed(specification, bar)


def _designed(specification: DesignSpecification, bar: Bar) -> Design:
    total = 0.0

    def searched(done: int, pending: int) -> None:
        nonlocal total
        total = _FIRST_SOLVES + done + pending + _LAST_SOLVES
        bar.reach(_FIRST_SOLVES + done, total)

    start, surrogate = specification.rig, Surrogate(specification)
    progress("Solving the rig as it is")
    readings = _full_solver(specification, start)(start)
    before = score_of(specification, start, readings)
    if hole_removal(start):
        surrogate.learn(readings[-1])
    choice = Search(specification, surrogate).best(searched)
    found = surrogate.score(choice)
    assert found

    bar.reach(total - _LAST_SOLVES)
    progress("Confirming the design with full solves")
    # What a fit learnt belongs to the rig as it was.
    rig = specification.rig_of(choice).with_settings({"fitted": None})
    solve = _full_solver(specification, rig)
    if specification.powers:
        watts = surrogate.power(choice)
        wanted = math.inf if choice[POWER] == 1 else watts
        rig, readings = _within_limits(specification, solve, rig, watts, wanted)
    else:
        readings = solve(rig)
    after = score_of(specification, rig, readings)
    # The variables are judged on the surrogate, and shifted to agree with the full solve.
    shift = after.worst.total_error - found.worst.total_error
    variables = _variables(specification, surrogate, choice, rig, shift)
    ranked = sorted(variables, key=lambda v: -v.error_without if v.error_without > 0 else 0)
    return Design(specification, rig, before, after, tuple(ranked))


def _full_solver(specification: DesignSpecification, rig: Rig) -> Solver:
    """It solves this rig, at any power, at each target."""
    conductances = specification.conductances_of(rig)
    with quietly():
        cases = [conditions_of(rig, conductance) for conductance in conductances]
        model = build_model(specification_of(rig, ACCURACIES["normal"], cases), world())
    return lambda powered: [
        model.read(model.solve(conditions_of(powered, conductance))) for conductance in conductances
    ]


def _within_limits(
    specification: DesignSpecification, solve: Solver, rig: Rig, guess: float, most: float
) -> tuple[Rig, list[Readings]]:
    """With as much power, up to `most`, as keeps under the limits by the mesh's own error."""
    watts = 0.9 * guess
    earlier, watts = (watts, solve(specification.at_power(rig, watts))), guess
    for _ in range(_MOST_STEPS):
        # Five digits read well in the designed rig's file.
        watts = float(f"{watts:.5g}")
        powered = specification.at_power(rig, watts)
        latest = watts, solve(powered)
        wanted = min(most, allowed_power(specification, earlier, latest, PROMISED["normal"]))
        if math.isclose(wanted, watts, rel_tol=_SETTLED):
            return powered, latest[1]
        earlier, watts = latest, wanted
    raise ComputationError("The design's power did not settle. Check the conductivity tables.")


def _variables(
    specification: DesignSpecification,
    surrogate: Surrogate,
    choice: Mapping[str, Any],
    rig: Rig,
    shift: float,
) -> Iterator[DesignVariable]:
    def without(keys: Sequence[str]) -> float:
        rest = {key: value for key, value in choice.items() if key not in keys}
        score = surrogate.score(rest)
        return score.worst.total_error + shift if score else math.nan

    start, file = specification.rig, specification.file
    for key in (*specification.spans, *file.choices):
        yield DesignVariable(key, _written(start, key), _written(rig, key), without([key]))
    if file.sensors:
        yield DesignVariable("sensor positions", _places(start), _places(rig), without(PLACEMENT))
    if key := specification.power_key:
        yield DesignVariable(key, _written(start, key), _written(rig, key), without([POWER]))


def _written(rig: Rig, key: str) -> str:
    value = rig.written(key)
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "none" if value is None else str(value)


def _places(rig: Rig) -> str:
    """The hot bar's sensors stand for both bars'. A stack's probes are given by their heights."""
    if rig.parts.form != "stack":
        return _written(rig, "sensors.hot")
    return "z = " + ", ".join(f"{probe.z * 1e3:.3g}" for probe in rig.parts.probes) + " mm"
