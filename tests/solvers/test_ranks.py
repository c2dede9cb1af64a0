import json

import numpy as np
import pytest
from gallery import small_rig

#: Prints, for each sensor, how many ranks own the nodes that it samples; and the readings.
SPREAD = """
import json, sys
import numpy as np
import meterbar as mb
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.core.machine.parallel import world
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.specification import specification_of
from dataclasses import replace

rig, comm = mb.load_rig(sys.argv[1]), world()
case = conditions_of(rig, 4900)
specification = specification_of(rig, ACCURACIES["draft"], [case])
long = ((0.0, 0.001, -0.05), (0.0, 0.001, -0.001)), ((0.0, 0.001, 0.001), (0.0, 0.001, 0.05))
model = build_model(replace(specification, sensors=specification.sensors + long), comm)
space = model.operator.space
mine = model.probes[:-2, space.owned].any(axis=1).astype(int)
owners, sensors = space.total(mine).tolist(), model.read(model.solve(case)).sensors
if comm.rank == 0:
    print(json.dumps({"owners": owners, "sensors": sensors}))
"""
FAIL_ON_ONE = """
import sys
import meterbar.solvers.fem.model as model
from meterbar.cli import main
from meterbar.core.machine.parallel import world

if world().rank == 1:
    model.line_means = lambda *_: 1 / 0
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def small(tmp_path):
    small_rig().save(tmp_path / "rig.toml")
    return tmp_path / "rig.toml"


@pytest.mark.parametrize("model", ["contact", "layer"])
def test_one_two_and_three_ranks_agree_with_a_sensor_across_a_partition(
    sponagle, tmp_path, run, model
):
    sponagle.with_settings({"interface.model": model}).save(tmp_path / "rig.toml")
    one, *more = (
        run(tmp_path / "rig.toml", ranks=n, program=("-c", SPREAD)).json for n in (1, 2, 3)
    )
    assert max(max(entry["owners"]) for entry in more) > 1
    for other in more:
        assert other["sensors"] == pytest.approx(one["sensors"], abs=1e-6)


def test_only_one_rank_prints(small, run):
    arguments = "solve", small, "--conductance", 4900, "--set", "losses.emissivity=0.5", "--json"
    one, two = (run(*arguments, ranks=n) for n in (1, 2))
    assert two.json["sensors_C"] == pytest.approx(one.json["sensors_C"], abs=1e-6)
    assert two.err.count("Meshing") == 1


@pytest.mark.parametrize(
    "as_if_large",
    [
        "import meterbar.solvers.specification as it; it.choose_method = lambda *_: 'iterative'",
        "import meterbar.solvers.fem.linear as it; it._BLOCKED *= 0",
    ],
    ids=["multigrid", "blocked factorisation"],
)
def test_the_solvers_of_large_meshes_run_on_two_ranks(small, run, as_if_large):
    program = "-c", f"{as_if_large}; import meterbar.__main__"
    arguments = "solve", small, "--conductance", 4900, "--json"
    large = run(*arguments, ranks=2, program=program).json["sensors_C"]
    assert large == pytest.approx(run(*arguments).json["sensors_C"], abs=1e-6)


def test_bad_input_ends_every_rank_with_one_message(small, run):
    done = run("solve", small, "--conductance", 4900, "--set", "bars.length=-1 mm", ranks=2)
    assert (done.status, done.out, done.err.count("meterbar:")) == (2, "", 1)


def test_a_failure_on_one_rank_ends_them_all(small, run):
    done = run("solve", small, "--conductance", 4900, ranks=2, program=("-c", FAIL_ON_ONE))
    assert done.status == 1
    assert done.err.count("meterbar: ZeroDivisionError") == 1


def test_fit_and_its_monte_carlo_are_the_same_on_two_ranks(examples, run, tmp_path):
    arguments = "fit", examples / "cut-bar.toml", examples / "cut-bar-measured.csv", "--separately"
    arguments += "--accuracy", "draft", "--monte-carlo", 600, "--seed", 3, "--json"
    # The first run builds the model on a partitioned mesh, and the second reads it.
    two, one = (run(*arguments, ranks=n).json["points"] for n in (2, 1))
    assert [entry["monte_carlo"] for entry in two] == [entry["monte_carlo"] for entry in one]
    other_seed = run(*arguments, "--seed", 4).json["points"]
    assert other_seed[0]["monte_carlo"] != one[0]["monte_carlo"]


def test_converge_runs_on_two_ranks(small, run):
    one, two = (run("converge", small, "--conductance", 4900, "--json", ranks=n) for n in (1, 2))
    readings = [
        np.array([level["sensors_C"] for level in json.loads(entry.out)["levels"]])
        for entry in (one, two)
    ]
    assert readings[1] == pytest.approx(readings[0], abs=1e-6)
