"""`sweep`: the cases of a study, on any number of ranks, stored as they finish."""

import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from meterbar.core import arguments
from meterbar.core.arrays import Ints
from meterbar.core.machine.parallel import apart, on_first_rank, ranks_on_this_node, world
from meterbar.core.progress import progress, progress_bar, quietly
from meterbar.core.storage.file_kinds import table_with
from meterbar.core.storage.files import PathLike, check_output, remove, together
from meterbar.core.storage.outputs import saved_files
from meterbar.core.storage.settings import settings_of
from meterbar.core.storage.spreadsheets import write_csv
from meterbar.solvers.fem.memory import sharing_memory
from meterbar.studies.sweep.journal import DONE, FAILED, Journal
from meterbar.studies.sweep.lock import locked
from meterbar.studies.sweep.result import Sweep
from meterbar.studies.sweep.runner import Runner
from meterbar.studies.sweep.schedule import families_of, share_out, tasks_of
from meterbar.studies.sweep.study import Study, load_study

_FIRST_COLUMNS = ("case", "status")
_LAST_COLUMNS = ("warnings", "error", "seconds")
#: Seconds between two lines of progress, so that thousands of cases do not flood a job's log.
_PROGRESS_INTERVAL = 2.0
#: What the report will import. It stands above this layer, so it is only named.
_REPORT = "meterbar.report.saving", "meterbar.report.plots.studies"


def sweep(
    study: PathLike,
    folder: PathLike,
    *,
    settings: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> Sweep:
    """Run the cases of a study file, and store them in ``folder/results.csv``.

    Called again, it does only the cases that are missing or have failed, unless anything that they
    depend on has changed. Under MPI every rank calls this.

    Parameters
    ----------
    study : path
        The study file.
    folder : path
        Where the table and the finished cases are kept. Every rank must see it.
    settings : mapping, optional
        Changes to the study's rig, as in `Rig.with_settings`.
    encoding : str, optional
        Of the data's text files, in place of the study's own ``encoding``.

    Returns
    -------
    Sweep
        The counts of cases, and ``rows()`` to read them. A case that fails is recorded, not raised.

    Raises
    ------
    InputError
        If the study is faulty, if the table would replace other data, or if another sweep is
        running in the folder.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("two.toml").write_text('''
    ... format = 1
    ... rig = "cut-bar.toml"
    ... accuracy = "draft"
    ... conductance = ["1000 W/(m^2*K)", "5000 W/(m^2*K)"]
    ... ''')
    >>> result = mb.sweep("two.toml", "two-cases")
    >>> result.cases, result.failed
    (2, 0)
    """
    study, folder = arguments.path("study", study), arguments.path("folder", folder)
    comm, loaded = world(), load_study(study, settings_of(settings), arguments.encoding(encoding))
    table, cases = folder / "results.csv", folder / "cases"
    on_first_rank(comm, lambda: check_output(table, table_with(_FIRST_COLUMNS), loaded.files))
    families, places = on_first_rank(comm, lambda: families_of(loaded))
    journal = Journal(cases / on_first_rank(comm, loaded.fingerprint), loaded.count)
    with ExitStack() as stack:

        def begin() -> Ints:
            stack.enter_context(locked(cases))
            _write_table(table, journal, loaded)  # so that no other study's results stand there
            return np.flatnonzero(journal.states() != DONE)

        pending = on_first_rank(comm, begin)
        if reused := loaded.count - len(pending):
            progress(f"Resuming: {reused:,} of {loaded.count:,} cases are done")
        try:
            if tasks := tasks_of(families, places, pending):
                _work(Runner(loaded, families, places), journal, tasks, comm)
        except KeyboardInterrupt:
            if comm.rank == 0:
                _write_table(table, journal, loaded)
                progress("Finished cases are stored. Run the same command to resume")
            raise

        def end() -> int:
            _write_table(table, journal, loaded)
            return int((journal.states() == FAILED).sum())

        return Sweep(loaded, journal, table, reused, on_first_rank(comm, end))


def _work(runner: Runner, journal: Journal, tasks: list[Ints], comm: Any) -> None:
    ends, shown = np.cumsum([len(task) for task in tasks]), -np.inf

    def run_task(index: int) -> None:
        nonlocal shown
        # Tasks are claimed in their order, so all earlier ones are done or running.
        done = int(ends[index]) - len(tasks[index])
        for numbers in runner.batches(tasks[index].tolist()):
            bar.reach(done)
            if time.monotonic() - shown > _PROGRESS_INTERVAL:
                bar.say(f"Case {done + 1:,} of {ends[-1]:,}")
                shown = time.monotonic()
            with apart(), quietly():
                journal.record(runner.run(numbers))
            done += len(numbers)

    def prepare_report() -> None:
        """While the other ranks work, and not afterwards while they wait."""
        with suppress(ImportError):  # saving says so
            for module in _REPORT:
                import_module(module)

    if comm.size > 1 and runner.study.file.command != "reduce":
        # PETSc starts on all ranks at once, so it would wait for ever for one that gets no task.
        import_module("meterbar.solvers.fem.fenics")
    with (
        sharing_memory(min(ranks_on_this_node(comm), len(tasks))),
        progress_bar("Sweep", int(ends[-1]), "cases") as bar,
    ):
        claims = journal.folder.with_name("claims")
        share_out(comm, claims, len(tasks), run_task, prepare_report)


def _write_table(path: Path, journal: Journal, study: Study) -> None:
    seen = dict.fromkeys([*_FIRST_COLUMNS, *study.keys])
    for row in journal.rows():
        seen |= dict.fromkeys(row)
    columns = [*(name for name in seen if name not in _LAST_COLUMNS), *_LAST_COLUMNS]
    with together(path.parent):
        for stale in saved_files(path.parent, "sweep"):  # the report on an earlier table
            remove(stale)
        write_csv(path, journal.rows(), columns)
