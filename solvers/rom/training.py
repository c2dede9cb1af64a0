"""Growing a reduced-order model from one factorisation, and checking it against a full solve.

The basis starts with a solution for each load, the bend that a varying conductivity gives it, and
the sensors' adjoints, which sharpen the readings and their derivatives.

It then takes the preconditioned residuals of the cases that moved most, until none moves. Last it
is compressed to the few combinations that the cases use.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import ComputationError
from meterbar.core.progress import Bar, progress, progress_bar
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.fem.model import Model
from meterbar.solvers.rom.basis import MOST_VECTORS, Basis
from meterbar.solvers.rom.interpolation import bends_of
from meterbar.solvers.rom.model import ReducedOrderModel
from meterbar.solvers.rom.ranges import Load, ParameterRange

#: The error allowed of a probe, as a share of the rise: 1 mK in 100 K.
TOLERANCE = 1e-5
#: With uncertain axes the worst cases are rare ones, and the usual ones are 50 times better.
_OF_RARE_CASES = 5e-5
#: Residuals are solved in blocks, since eight take little longer than one.
_BLOCK = 8
#: Training cases for each full axis and for each uncertain one. With fewer, the error between
#: the cases exceeded the tolerance.
_CASES_AN_AXIS, _CASES_AN_UNCERTAINTY = 32, 4
#: More sensors than this share their adjoints' shapes.
MOST_ADJOINTS = 12
#: The share of the adjoints' energy from which a region's conductivity changes their shape.
_MUCH_ENERGY = 0.1
#: The cases that choose the interpolation nodes.
_INTERPOLATED_CASES = 24
#: Each failed check adds its own solution. Sound models pass the first or the second.
_MOST_CHECKS = 6
#: A case that moves by less than this share of the tolerance is not solved again until the others
#: have settled. It is then judged over all the steps between.
_AT_REST = 0.25
#: For the progress bar: the share of the time that the first factorisation takes, and the check.
_FACTORISING = 0.2


def train(
    model: Model, served: ParameterRange, nonlinear: Sequence[str] = (), more: Sequence[Floats] = ()
) -> ReducedOrderModel:
    """Collective, and the same on every run. The `nonlinear` terms get interpolation nodes.

    The basis also keeps the columns of each array in `more`.
    """
    progress("Reducing the model")
    with progress_bar("Reducing", 1) as bar:
        return _Training(model, served, nonlinear, more, bar).run()


class _Training:
    def __init__(
        self,
        model: Model,
        served: ParameterRange,
        nonlinear: Sequence[str],
        more: Sequence[Floats],
        bar: Bar,
    ) -> None:
        self._model, self._served, self._nonlinear, self._bar = model, served, nonlinear, bar
        self._random = np.random.default_rng(0)
        self._tolerance = _OF_RARE_CASES if served.uncertain else TOLERANCE
        self._middle = served.middle()
        model.solver.prepare(self._middle)
        bar.reach(_FACTORISING)
        self._basis = Basis(model, served, self._middle)
        solutions = self._seed(more)
        self._seeds, self._cases = self._basis.size, _training_cases(model, served, self._random)
        self._inputs = self._basis.model().inputs(self._cases)
        # Small rises are held to the same kelvins as the rise in the middle, or as one kelvin of
        # load.
        typical = np.abs(model.probes @ solutions).max(axis=0)
        typical = np.where([load.kind == "powers" for load in served.loads], typical, 1.0)
        self._floors = np.resize(typical, len(self._cases))

    def run(self) -> ReducedOrderModel:
        model, basis = self._model, self._basis
        for _ in range(_MOST_CHECKS):
            if not (settled := self._grow()):
                break
            weights, moved = settled
            small, lost = self._compressed(weights)
            self._bar.reach(1 - _FACTORISING)
            progress(f"Checking its {small.size} basis vectors against a full solve")
            # The case that settled last, or lost most to the compression, is the likeliest to fail.
            checked = [int(np.argmax(moved + lost))]
            quick = small.solutions(self._inputs.of(checked)) @ small.probes.T
            full = model.solve(self._cases[checked[0]]).rise[:, None]
            error = float(self._errors(quick, (model.probes @ full).T, checked)[0])
            if error <= self._tolerance:
                return replace(small, error=error)
            basis.extend(full / basis.norms(weights[checked]))
            model.solver.prepare(self._middle)
        raise ComputationError(
            f"The reduced-order model did not come within {self._tolerance:g} of the full one with"
            f" {basis.size} basis vectors. Vary fewer keys at a time, or over narrower ranges."
        )

    def _seed(self, more: Sequence[Floats]) -> Floats:
        """Returns each load's solution, as a column."""
        model, basis, served, middle = self._model, self._basis, self._served, self._middle
        operator, count = model.operator, len(served.loads)
        loads = [operator.load(unit_case(model, middle, load)) for load in served.loads]
        sensors = model.probes[:-2][:MOST_ADJOINTS].T
        first = model.solver.solve(np.column_stack([*loads, sensors]))
        uniform = sum(middle[name] * weights for name, weights in operator.boundaries.items())
        basis.seed(
            np.column_stack([first, np.ones(len(first))]),
            np.column_stack([*loads, sensors, uniform]),
        )
        for forces in list(self._adjoint_changes(sensors, first[:, count:])):
            basis.seed(model.solver.solve(forces), forces)
        for columns in more:
            basis.seed(columns)
        bends = [
            operator.terms[name].times(shape)
            for name in self._nonlinear
            if name in operator.mesh.region_names
            for shape in bends_of(
                first[:, :count].T, basis.rows[name], dict(served.tables).get(name)
            )
        ]
        if bends:
            forces = operator.space.total(np.column_stack(bends))
            basis.seed(model.solver.solve(forces), forces)
        return first[:, :count]

    def _adjoint_changes(self, sensors: Floats, adjoints: Floats) -> Iterator[Floats]:
        """The forces by which the adjoints follow each axis that holds much of their energy, as a
        hole's fill does.

        A reading's error is the solution's times the adjoint's, so this spares many other vectors.
        """
        weights, names = self._basis.weights_of(sensors), self._model.operator.mesh.region_names
        for axis in (*self._served.axes, *self._served.uncertain):
            regions = [entry for entry in axis if entry[0] in names]
            if regions and regions[0][2] > 2 * regions[0][1]:
                terms = {name: self._middle[name] for name, _, _ in regions}
                forces = self._basis.forces(terms, weights)
                if (forces * adjoints).sum() > _MUCH_ENERGY * (sensors * adjoints).sum():
                    yield forces

    def _grow(self) -> tuple[Floats, Floats] | None:
        """Until no case moves: then their weights, and how far each last moved."""
        basis, served, tolerance = self._basis, self._served, self._tolerance
        freedom = len(served.axes) + len(served.uncertain) + len(served.loads) - 1
        block, everyone = min(2 * max(freedom, 1), _BLOCK), np.arange(len(self._cases))
        # The readings can stall for a step or two, so they are judged over several.
        steps = max(2, _BLOCK // block + 1)
        earlier = np.zeros((steps, len(everyone), len(self._model.probes)))
        watched, waited = everyone, np.ones(len(everyone))
        for _ in range(MOST_VECTORS):
            if basis.size + block >= MOST_VECTORS:
                break
            rich = basis.model()
            weights = rich.solutions(self._inputs.of(watched))
            moved = self._errors(earlier[0, watched], weights @ rich.probes.T, watched)
            if moved.max() <= tolerance and len(watched) < len(everyone):
                watched, weights = everyone, rich.solutions(self._inputs)
                moved = self._errors(earlier[0], weights @ rich.probes.T, everyone)
            if moved.max() <= tolerance:
                return weights, moved
            earlier[:-1] = earlier[1:]
            earlier[-1, watched] = weights @ rich.probes.T
            # The largest move falls about evenly in its logarithm.
            done = math.log(min(moved.max(), 1.0)) / math.log(tolerance)
            self._bar.reach(_FACTORISING + (1 - 2 * _FACTORISING) * done**2)
            # Weighted draws rather than the very worst, which would all be alike. A case that is
            # passed over moves little though it is wrong, so waiting counts too.
            draws = waited[watched] * self._random.exponential(size=len(moved))
            worst = np.argsort(-moved * draws)[:block]
            worst = worst[moved[worst] > tolerance / 2] if moved[worst[0]] > tolerance else worst
            waited += 1
            waited[watched[worst]] = 1
            forces = basis.residuals(self._inputs.of(watched[worst]), weights[worst])
            basis.extend(self._model.solver.solve(forces), forces)
            watched = watched[moved > _AT_REST * tolerance]
        return None

    def _compressed(self, weights: Floats) -> tuple[ReducedOrderModel, Floats]:
        """The smallest finished model that holds these solutions, and what each case loses."""
        basis, served = self._basis, self._served
        rich = replace(basis.model(), hottest=basis.hottest(weights), means=basis.means())
        scaled = weights / basis.norms(weights)[:, None].clip(1e-300)
        some = self._mixed(scaled)
        rich = replace(rich, **basis.interpolation(self._nonlinear, dict(served.tables), some))  # type: ignore[arg-type]
        rises = weights @ rich.probes.T
        for small in rich.compressions(scaled, self._seeds):
            lost = self._errors(small.solutions(self._inputs) @ small.probes.T, rises, slice(None))
            if lost.max() < self._tolerance / 3 and np.median(lost) < TOLERANCE / 10:
                break
        return small, lost

    def _mixed(self, scaled: Floats) -> Floats:
        """Some solutions under all loads at once: a function of a sum is no sum of functions."""
        loads, random = len(self._served.loads), self._random
        rounds = random.integers(len(scaled) // loads, size=(_INTERPOLATED_CASES, 1))
        amounts = random.normal(size=(_INTERPOLATED_CASES, loads)) ** 3
        return np.asarray(np.einsum("cl,clv->cv", amounts, scaled[rounds * loads + range(loads)]))

    def _errors(self, one: Floats, other: Floats, cases: Any) -> Floats:
        scales = np.maximum(np.abs(other).max(axis=1), self._floors[cases])
        return np.asarray(np.abs(one - other).max(axis=1) / scales)


def _training_cases(
    model: Model, served: ParameterRange, random: np.random.Generator
) -> list[Conditions]:
    """Under each load in turn. The error is greatest on the range's faces and at its corners, so
    many are put there."""
    axes, loads = len(served.axes), len(served.loads)
    count = _CASES_AN_AXIS * max(axes + loads - 1, 1) + _CASES_AN_UNCERTAINTY * len(
        served.uncertain
    )
    shares = np.clip(random.uniform(-0.25, 1.25, (count, axes)), 0, 1)
    corners = 2**axes * loads
    if corners <= count / 2:  # all of them, under each load
        shares[:corners] = (np.arange(corners)[:, None] // loads >> np.arange(axes)) & 1
    else:
        chosen = np.arange(count) // loads % 3 == 0
        shares[chosen] = shares[chosen].round()
    # The ends of an uncertain axis stand 2.5 standard deviations from its middle.
    uncertain = np.clip(random.normal(0.5, 0.2, (count, len(served.uncertain))), 0, 1)
    for row, more in zip(shares, uncertain, strict=True):
        # Where each way out may be shut, the range has a corner at which no rig settles.
        coefficients = served.at(row.tolist(), more.tolist())
        if not any(coefficients[name] for name in model.operator.boundaries):
            row[row == 0] = np.finfo(float).eps
    return [
        unit_case(model, served.at(row.tolist(), more.tolist()), served.loads[number % loads])
        for number, (row, more) in enumerate(zip(shares, uncertain, strict=True))
    ]


def unit_case(model: Model, coefficients: dict[str, float], load: Load) -> Conditions:
    operator = model.operator
    present = {"powers": operator.sources, "tilts": operator.tilts}.get(load.kind, load.names)
    ones = {load.kind: {name: 1.0 for name in load.names if name in present}}
    # The first entry of the surroundings is the reference, and no term has that name.
    surroundings = dict.fromkeys(("", *operator.boundaries), 0.0) | ones.get("surroundings", {})
    return Conditions(
        coefficients, surroundings, powers=ones.get("powers", {}), tilts=ones.get("tilts", {})
    )
