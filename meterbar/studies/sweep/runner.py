"""Running cases of a study: simulations, or fits or reductions of data."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from meterbar.core.arrays import Ints
from meterbar.core.errors import MeterbarError
from meterbar.core.machine.parallel import Alone
from meterbar.core.units import as_written
from meterbar.geometry.meshing.resolution import resolution_of
from meterbar.geometry.solids.layout import sensor_lines
from meterbar.rig.description import Rig
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.readings import Readings, table_warnings
from meterbar.solvers.rom.batch import Reader, is_reduced, reader_for
from meterbar.solvers.samples import Sample
from meterbar.solvers.specification import specification_of
from meterbar.studies.sweep.journal import Outcome, Row
from meterbar.studies.sweep.schedule import Family, case_of
from meterbar.studies.sweep.study import Study
from meterbar.validation.bias.appraisal import appraise

#: A further column of the data with one of these headings gets another.
_OWN_COLUMNS = ("case", "status", "bias", "warnings", "error", "seconds")
#: Cases of a reduced-order model are run and stored so many at a time, which takes 0.1 s.
_BATCH = 64


class Runner:
    """Runs cases on one rank, and keeps the last family's model."""

    def __init__(self, study: Study, families: list[Family], places: Ints) -> None:
        self.study, self._families, self._places = study, families, places
        self._place = -1
        self._reader: Reader | Exception | None = None
        self._dofs = 0

    def batches(self, task: list[int]) -> Iterator[list[int]]:
        """The groups in which to run these cases of one family."""
        place = self._places[task[0]]
        size = _BATCH if place >= 0 and is_reduced(self._families[place].case_range) else 1
        return (task[start : start + size] for start in range(0, len(task), size))

    def run(self, numbers: Sequence[int]) -> list[Outcome]:
        """Whatever happens to one case, the others go on."""
        start, given = time.perf_counter(), [self.study.inputs(number) for number in numbers]
        try:
            if self.study.fits:
                found, status = [self._measure(inputs) for inputs in given], "ok"
            else:
                found, status = self._simulate(given, int(self._places[numbers[0]])), "ok"
        except Exception as error:
            if len(numbers) > 1:
                return [outcome for number in numbers for outcome in self.run([number])]
            name = "" if isinstance(error, MeterbarError) else f"{type(error).__name__}: "
            found, status = [[{"error": name + " ".join(str(error).splitlines())}]], "failed"
        tail, outcomes = {"seconds": round((time.perf_counter() - start) / len(numbers), 4)}, []
        for number, inputs, rows in zip(numbers, given, found, strict=True):
            head = {"case": number + 1, "status": status} | {
                key: value
                if isinstance(value, str | int | float)
                else json.dumps(value, default=str)
                for key, value in as_written(inputs).items()
            }
            outcomes.append(Outcome(number, status != "ok", [head | row | tail for row in rows]))
        return outcomes

    def _simulate(self, given: Sequence[Mapping[str, Any]], place: int) -> list[list[Row]]:
        cases = [case_of(self.study, inputs) for inputs in given]
        conditions = [conditions_of(rig, sample.conductance) for rig, sample in cases]
        pairs = zip(cases, self._reader_of(place)(conditions), strict=True)
        return [[self._row(*case, readings, self._families[place])] for case, readings in pairs]

    def _row(self, rig: Rig, sample: Sample, readings: Readings, family: Family) -> Row:
        sensors = tuple(readings.sensors[family.lines[line]] for line in sensor_lines(rig))
        readings = replace(readings, sensors=sensors)
        row: Row = {"conductance_W_m2K": sample.conductance}
        if rig.parts.sample.is_part:
            row["conductivity_W_mK"] = sample.conductance * rig.parts.sample.length
        row |= {"pressure_Pa": sample.pressure} if sample.pressure else {}
        row |= (
            readings.columns()
            | appraise(rig, sensors, sample.conductance, self.study.file.method).to_dict()
        )
        return row | {
            "unknowns": self._dofs,
            "warnings": [*rig.warnings, *sample.warnings, *table_warnings(rig, readings.ranges)],
        }

    def _reader_of(self, place: int) -> Reader:
        if place != self._place:
            self._place, self._reader, family = place, None, self._families[place]
            try:
                rig, resolution = (
                    case_of(self.study, self.study.inputs(family.first))[0],
                    resolution_of(self.study.file.accuracy),
                )
                specification = specification_of(rig, resolution, family.case_range.extremes())
                model = build_model(replace(specification, sensors=tuple(family.lines)), Alone())
                self._reader, self._dofs = reader_for(model, family.case_range), model.unknowns
            except Exception as error:  # kept, so that the family's other cases fail at once
                self._reader = error
        if isinstance(self._reader, Exception):
            raise self._reader.with_traceback(None)
        assert self._reader
        return self._reader

    def _measure(self, inputs: Mapping[str, Any]) -> list[Row]:
        from meterbar.fitting.formula.reduction import reduce
        from meterbar.fitting.steady.fit import fit
        from meterbar.measurements.points import read_points

        study, file = self.study, self.study.file
        rig, taken = study.rig_of(inputs), (*_OWN_COLUMNS, *study.keys)
        points = read_points(study.data_of(inputs["data"]), rig, encoding=file.encoding)
        if file.command == "reduce":
            return reduce(rig, points, method=file.method)._point_rows(taken)
        result = fit(
            rig,
            points,
            free=file.free,
            separately=file.separately,
            method=file.method,
            accuracy=file.accuracy,
        )
        shared = {
            f"parameters.{key}.{name}": value
            for key, parameter in result.parameters.items()
            for name, value in parameter.to_dict().items()
        }
        return [
            row | {"bias": point.one_d_conductance / point.conductance - 1} | shared
            for row, point in zip(result._point_rows(taken), result.points, strict=True)
        ]
