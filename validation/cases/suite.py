"""`validate`: every benchmark, computed on this machine and set against its reference."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from meterbar.core.formatting import figure
from meterbar.core.progress import progress_bar
from meterbar.core.results import Result, Summary, Table
from meterbar.validation.cases.bars import bar_cases
from meterbar.validation.cases.case import Case
from meterbar.validation.cases.joints import joint_cases
from meterbar.validation.cases.manufactured import manufactured_cases
from meterbar.validation.cases.published import published_cases
from meterbar.validation.cases.spreading import spreading_cases
from meterbar.validation.cases.statistics import extrapolation_cases, uncertainty_cases
from meterbar.validation.cases.testers import peer_cases, reduction_cases
from meterbar.validation.cases.transients import transient_cases

_Groups = dict[str, Callable[[], Iterable[Case]]]
_SOLVER: _Groups = {
    "Published conduction benchmarks": published_cases,
    "Rigs with closed forms": bar_cases,
    "Spreading resistance": spreading_cases,
    "Manufactured solutions": manufactured_cases,
    "An independent solver": peer_cases,
    "Warm-ups with closed forms": transient_cases,
}
_ANALYSIS: _Groups = {
    "The 1-D reduction": reduction_cases,
    "Richardson extrapolation": extrapolation_cases,
    "Uncertainty": uncertainty_cases,
}
_JOINTS = "Joint models"
GROUPS: _Groups = {**_SOLVER, **_ANALYSIS, _JOINTS: joint_cases}
#: The measured time of the slow groups, in units of the mean time of the others.
_WORK: dict[object, int] = {published_cases: 6, manufactured_cases: 9, peer_cases: 24}
_COUNTS = (
    "{solver} of the solver, {analysis} of the 1-D formula and the statistics, and {joints} of the"
    " joint models"
)


@dataclass(frozen=True)
class Validation(Result):
    """The benchmark cases with their verdicts, from `validate`.

    Attributes
    ----------
    groups : mapping
        The cases, under the title of their group.
    """

    command = "validate"

    groups: Mapping[str, tuple[Case, ...]]

    @property
    def cases(self) -> tuple[Case, ...]:
        """All cases, each with ``name``, ``expected``, ``computed`` and ``passed``."""
        return tuple(case for group in self.groups.values() for case in group)

    @property
    def ok(self) -> bool:
        """Whether every case has passed."""
        return all(case.passed for case in self.cases)

    @property
    def counts(self) -> dict[str, int]:
        """How many cases check the solver, the analysis of its results, and the joint models."""
        return _counts(self.groups)

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.ok, "counts": self.counts, "cases": self._rows()}

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": case.name,
                "expected": case.expected,
                "computed": case.computed,
                "tolerance": case.tolerance,
                "passed": case.passed,
                "source": case.source,
                "group": title,
            }
            for title, group in self.groups.items()
            for case in group
        ]

    def _summary(self) -> Summary:
        failed, count = [case for case in self.cases if not case.passed], len(self.cases)
        tables = [
            _by_model(title, group) if title == _JOINTS else _singly(title, group)
            for title, group in self.groups.items()
        ]
        answer = f"All cases pass: {_COUNTS.format(**self.counts)}."
        if failed:
            misses = {
                title: [case for case in group if not case.passed]
                for title, group in self.groups.items()
            }
            answer = (
                f"{len(failed)} of {count} cases FAILED: {_COUNTS.format(**_counts(misses))}. Do"
                " not trust this installation's results: run 'meterbar doctor', and report both"
                " outputs."
            )
            tables.append(_singly("Failed cases", failed))
        # A terminal shows the end of a long listing, so the verdict stands there too.
        notes = ["--json lists every case with its source.", answer]
        return Summary("Verification", answer, tables, notes=notes)


def validate() -> Validation:
    """Run every benchmark on this machine, and compare it with its reference.

    Under MPI every rank calls this, and every rank gets the result. The ranks solve each rig
    together, and each of them solves the other cases by itself.

    Returns
    -------
    Validation
        Its ``ok`` is False if a case misses its reference.

    Raises
    ------
    ComputationError
        If the 3-D model cannot run on this machine.

    Examples
    --------
    >>> mb.validate().ok
    True
    """
    groups = {}
    work = [_WORK.get(cases, 1) for cases in GROUPS.values()]
    with progress_bar("Verification", sum(work)) as bar:
        for number, (title, cases) in enumerate(GROUPS.items(), 1):
            bar.say(f"{title} ({number} of {len(GROUPS)})")
            groups[title] = tuple(cases())
            bar.advance(work[number - 1])
    return Validation(groups)


def _counts(groups: Mapping[str, Sequence[Case]]) -> dict[str, int]:
    counts = dict.fromkeys(("solver", "analysis", "joints"), 0)
    for title, group in groups.items():
        subject = "joints" if title == _JOINTS else "analysis" if title in _ANALYSIS else "solver"
        counts[subject] += len(group)
    return counts


def _verdict(passed: bool) -> str:
    return "ok" if passed else "FAILED"


def _singly(title: str, cases: Sequence[Case]) -> Table:
    def row(case: Case) -> Iterator[str]:
        # One place more than the tolerance has, so that a miss can be seen.
        places = 1 - math.floor(math.log10(case.tolerance or 1e-9))
        pattern = f".{max(places, 0)}f"
        yield case.name
        yield from (
            figure(value, pattern) for value in (case.expected, case.computed, case.tolerance)
        )
        yield _verdict(case.passed)

    columns = ("case", "expected", "computed", "tolerance", "result")
    return Table(title, columns, [tuple(row(case)) for case in cases])


def _by_model(title: str, cases: Sequence[Case]) -> Table:
    models: dict[str, list[Case]] = {}
    for case in cases:
        models.setdefault(case.name.partition(":")[0], []).append(case)
    rows = [
        (
            model,
            str(len(group)),
            str(sum(case.passed for case in group)),
            _verdict(all(case.passed for case in group)),
        )
        for model, group in models.items()
    ]
    return Table(title, ("model", "cases", "passed", "result"), rows)
