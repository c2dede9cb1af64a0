from pathlib import Path

import pytest

from meterbar.rig.description import load_rig

EXAMPLES = Path(__file__).parent.parent / "meterbar" / "examples"


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture(scope="session")
def sponagle():
    return load_rig(EXAMPLES / "sponagle.toml")


@pytest.fixture(scope="session")
def cut_bar():
    return load_rig(EXAMPLES / "cut-bar.toml")
