"""Timing whole processes, for the other benchmarks."""

import compileall
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent / "meterbar" / "examples"
RIG = EXAMPLES / "sponagle.toml"
SOLVE = ("-m", "meterbar", "solve", RIG, "--conductance", "4900", "--json", "-q")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: Under mpiexec the system reports only the launcher's memory, so each rank reports its own.
_REPORTING = (
    "import atexit, os, resource, sys, runpy; atexit.register(lambda: os.write(2,"
    " f'\\npeak {resource.getrusage(0).ru_maxrss}\\n'.encode())); del sys.argv[:2];"
    " runpy.run_module(sys.argv[0], run_name='__main__')"
)


@dataclass(frozen=True)
class Run:
    seconds: float
    #: The peak, summed over the ranks.
    megabytes: float
    output: bytes
    #: User and system time of all ranks. On a busy machine it is steadier than `seconds`.
    cpu_seconds: float = 0.0

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def run(*arguments: object, ranks: int = 1, env: Mapping[str, str] | None = None) -> Run:
    """Python with these arguments. On several ranks they must start with ``-m``."""
    command = [sys.executable, *map(str, arguments)]
    if ranks > 1:
        launcher = str(Path(sys.executable).with_name("mpiexec"))
        command = [launcher, "-n", str(ranks), sys.executable, "-c", _REPORTING, *command[1:]]
    start, pipe = time.perf_counter(), subprocess.PIPE
    environment = os.environ | dict(env or {})
    with subprocess.Popen(
        command, stdout=pipe, stderr=pipe if ranks > 1 else None, env=environment
    ) as process:
        assert process.stdout
        output, errors = process.stdout.read(), process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}\n{errors.decode()}")
    peaks = [int(line[5:]) for line in errors.splitlines() if line.startswith(b"peak ")]
    megabytes = (sum(peaks) or usage.ru_maxrss) * 1024 / 1e6
    return Run(time.perf_counter() - start, megabytes, output, usage.ru_utime + usage.ru_stime)


def compile_source() -> None:
    """An installed package runs from bytecode. A checkout may have none yet."""
    for folder in ("benchmarks", "fitting", "geometry", "meterbar", "solvers", "validation"):
        compileall.compile_dir(HERE.parent / folder, quiet=2)


def in_turn(programs: Mapping[str, Callable[[], Run]], repeats: int) -> dict[str, Run]:
    """Each program's median run. They run in turn, so that the machine's noise hits all alike."""
    compile_source()
    rounds = [{name: program() for name, program in programs.items()} for _ in range(repeats)]
    return {
        name: sorted((timed[name] for timed in rounds), key=lambda timed: timed.seconds)[
            repeats // 2
        ]
        for name in programs
    }


def medians(commands: Mapping[str, Sequence[object]], repeats: int) -> dict[str, Run]:
    """`in_turn` on one thread, after a round that warms the caches and is not counted."""
    programs = {name: partial(run, *command, env=ONE_THREAD) for name, command in commands.items()}
    in_turn(programs, 1)
    return in_turn(programs, repeats)


def verdict(targets: Mapping[str, bool]) -> int:
    """Print each target, and return the exit status."""
    print(
        *(f"{'met   ' if met else 'MISSED'} {target}" for target, met in targets.items()), sep="\n"
    )
    return 0 if all(targets.values()) else 1
