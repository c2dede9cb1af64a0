import pytest

import meterbar as mb


@pytest.fixture(scope="session")
def example_folder(tmp_path_factory):
    return mb.example(tmp_path_factory.mktemp("examples")).folder


@pytest.fixture
def among_examples(example_folder, monkeypatch):
    monkeypatch.chdir(example_folder)
