"""Which cases of a study share a model, and which rank takes which."""

import math
import shutil
import uuid
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from meterbar.core import units
from meterbar.core.arrays import Ints
from meterbar.core.errors import InputError
from meterbar.core.machine.parallel import on_every_rank, on_first_rank
from meterbar.core.storage.documents import positive
from meterbar.geometry.solids.layout import Vector, sensor_lines
from meterbar.rig.description import Rig
from meterbar.solvers.conditions import conditions_of, require_powers
from meterbar.solvers.rom.batch import is_reduced
from meterbar.solvers.rom.ranges import CaseRange
from meterbar.solvers.samples import Sample, one_sample
from meterbar.solvers.specification import geometry_of
from meterbar.studies.sweep.covered import Covered
from meterbar.studies.sweep.journal import unwritable
from meterbar.studies.sweep.study import Study

#: Each sensor line is a dense row of the model, so a model takes only so many.
_MOST_LINES = 120
#: A task of this many reduced solves takes about as long as building their model again.
_TASK = 5000


@dataclass
class Family:
    """Cases with one geometry."""

    first: int
    case_range: CaseRange = field(default_factory=CaseRange)
    #: Each sensor line of any of them, with its number among the model's probes.
    lines: dict[tuple[Vector, Vector], int] = field(default_factory=dict)


def case_of(study: Study, inputs: Mapping[str, Any]) -> tuple[Rig, Sample]:
    values = {}
    for key, kind in (("conductance", units.CONDUCTANCE), ("pressure", units.PRESSURE)):
        try:
            values[key] = positive(inputs[key], kind) if key in inputs else None
        except InputError as error:
            raise InputError(f"{study.source}: {key}: {error}") from None
    rig = study.rig_of(inputs)
    require_powers(rig)
    return rig, one_sample(values["conductance"], study.joint, values["pressure"], rig)


def families_of(study: Study) -> tuple[list[Family], Ints]:
    """The families, and each case's place among them: -1 for a fit, or for an impossible case.

    All cases are looked at, finished or not, so that a resumed sweep builds the same models.
    """
    families: list[Family] = []
    places, known = np.full(study.count, -1, np.int32), dict[Hashable, int]()
    first_error: InputError | None = None
    covered = Covered(study)
    for number in range(study.count):
        inputs = study.inputs(number)
        if (place := covered.place_of(number, inputs)) is not None:
            places[number] = place
            continue
        try:
            if study.fits:
                study.rig_of(inputs)
                continue
            rig, sample = case_of(study, inputs)
        except InputError as error:
            first_error = first_error or error
            places[number] = -2
            continue
        conditions, lines = conditions_of(rig, sample.conductance), sensor_lines(rig)
        # A model also knows which face of its sample is the hot one, and where sensors may lie.
        probed = frozenset(probe.part for probe in rig.parts.probes)
        geometry = geometry_of(rig), conditions.linear, rig.parts.sample, probed
        if geometry not in known or len(families[known[geometry]].lines.keys() | lines) > max(
            _MOST_LINES, len(lines)
        ):
            known[geometry] = len(families)
            families.append(Family(number))
        places[number], family = known[geometry], families[known[geometry]]
        family.case_range.add(conditions)
        for line in lines:
            family.lines.setdefault(line, len(family.lines))
        if is_reduced(family.case_range):
            covered.add(number, inputs, rig, known[geometry])
    if (places == -2).all():
        raise InputError(
            f"{study.source}: no case of the study is possible. The first:\n{first_error}"
        )
    return families, np.maximum(places, -1)


def tasks_of(families: list[Family], places: Ints, pending: Ints) -> list[Ints]:
    """The pending cases, in groups that a rank takes whole. The largest come first."""
    if not len(pending):
        return []
    ordered = pending[np.argsort(places[pending], kind="stable")]
    tasks = []
    for members in np.split(ordered, np.flatnonzero(np.diff(places[ordered])) + 1):
        place = places[members[0]]
        size = _TASK if place >= 0 and families[place].case_range.linear else 1
        tasks += np.array_split(members, math.ceil(len(members) / size))
    return sorted(tasks, key=len, reverse=True)


def share_out(
    comm: Any,
    folder: Path,
    count: int,
    work: Callable[[int], None],
    chore: Callable[[], None] = lambda: None,
) -> None:
    """Call `work` for each number under `count`, on the rank that asks first. Collective.

    A rank claims a number by making a folder of that name in `folder`, which all ranks see. So no
    rank stands by as a coordinator. One-sided MPI would wait until its target had left its solve.
    If there are several ranks, the first does its `chore` while the others begin.
    """
    if comm.size == 1:
        for number in range(count):
            work(number)
        return

    def start() -> Path:
        shutil.rmtree(folder, ignore_errors=True)
        return folder / uuid.uuid4().hex[:12]  # a new name, of which no node has a cached view

    claims = on_first_rank(comm, start)

    def claim_and_work() -> None:
        if comm.rank == 0:
            chore()
        for number in range(count):
            try:
                (claims / str(number)).mkdir(parents=True)
            except FileExistsError:
                continue
            except OSError as error:
                raise unwritable(folder, error) from None
            work(number)

    on_every_rank(comm, claim_and_work)
    on_first_rank(comm, lambda: shutil.rmtree(folder, ignore_errors=True))
