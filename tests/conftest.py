import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from gallery import EXAMPLES
from hypothesis import HealthCheck, settings

from meterbar.rig.description import load_rig

# Tests leave the user's own cache alone.
os.environ.setdefault("METERBAR_CACHE", str(Path(__file__).parent.parent / "build" / "cache"))
# No test may fail because the machine is slow.
settings.register_profile("untimed", deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("untimed")


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture(scope="session")
def sponagle():
    return load_rig(EXAMPLES / "sponagle.toml")


@pytest.fixture(scope="session")
def cut_bar():
    return load_rig(EXAMPLES / "cut-bar.toml")


class Run:
    """The command line in a process of its own, or under mpiexec."""

    def __init__(self, *arguments, ranks=1, env=None, cwd=None, program=("-m", "meterbar")):
        launcher = [Path(sys.executable).with_name("mpiexec"), "-n", ranks] if ranks > 1 else []
        done = subprocess.run(
            [str(word) for word in (*launcher, sys.executable, *program, *arguments)],
            env=os.environ | {key: str(value) for key, value in (env or {}).items()},
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=400,
            check=False,
        )
        self.status, self.out, self.err = done.returncode, done.stdout, done.stderr

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session")
def run():
    return Run
