import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gallery import small_rig

import meterbar as mb
from meterbar.core.units import as_written
from meterbar.studies.spans import span_of
from meterbar.studies.sweep import lock, runner, schedule
from meterbar.studies.sweep.study import load_study

HEAD = 'format = 1\nrig = "rig.toml"\naccuracy = "draft"\n'
LENGTHS = f'[vary]\n"bars.length" = {json.dumps([f"{n} mm" for n in range(45, 57)])}\n'
#: The cases that version 0.1 draws.
SEED_7 = [
    ("22.586 degC", "0.0200527 K"),
    ("27.417 degC", "0.0382123 K"),
    ("24.334 degC", "0.0179707 K"),
]


@pytest.fixture
def study(tmp_path):
    small_rig().save(tmp_path / "rig.toml")

    def write(text):
        (tmp_path / "study.toml").write_text(HEAD + text)
        return tmp_path / "study.toml"

    return write


def table(folder):
    with (folder / "results.csv").open(newline="") as file:
        return [
            {key: cell for key, cell in row.items() if key != "seconds"}
            for row in csv.DictReader(file)
        ]


def journalled(folder):
    lines = (
        line
        for path in folder.glob("cases/*/*.jsonl")
        for line in path.read_text().splitlines(True)
    )
    return [json.loads(line)["case"] for line in lines if line.endswith("\n")]


def test_a_grid_shares_one_mesh_and_agrees_with_solve(study, tmp_path, monkeypatch):
    built, assemble = [], runner.build_model
    monkeypatch.setattr(
        runner, "build_model", lambda *arguments: built.append(1) or assemble(*arguments)
    )
    path = study(
        'conductance = ["0.5 W/(cm^2*K)", "5.7 W/(cm^2*K)"]\n'
        '[vary]\nheater.power = ["10 W", "20 W"]\n'
        '"losses.lateral" = ["0 W/m2K", "9 W/m2K"]\n"bars.material" = ["al6061", "copper"]\n'
        '"sensors.hot" = [["38 mm", "25 mm", "12 mm"], ["45 mm", "5 mm"]]\n'
    )
    result = mb.sweep(path, tmp_path / "out")
    assert (result.cases, result.failed, len(built)) == (32, 0, 1)
    last = table(tmp_path / "out")[-1]
    rig = small_rig(
        heater__power="20 W",
        losses__lateral="9 W/m2K",
        bars__material="copper",
        sensors__hot=["45 mm", "5 mm"],
    )
    solution = mb.solve(rig, 57000, accuracy="draft")
    assert [float(last[f"T{n}_C"]) for n in range(1, 6)] == pytest.approx(
        solution.sensors_C, abs=2e-3
    )
    assert float(last["peak_C"]) == pytest.approx(solution.to_dict()["peak_C"], abs=0.01)
    assert (last["heater.power"], last["T6_C"]) == ("20 W", "")
    assert float(last["relative_uncertainty"]) > 0.02


def test_a_hypercube_has_one_case_in_each_stratum_and_follows_its_seed(study, tmp_path):
    def draws(seed):
        text = f"[hypercube]\ncount = 20\nseed = {seed}\n"
        text += 'logarithmic = ["conductance"]\n[hypercube.ranges]\n'
        text += 'conductance = ["1e3 W/m2K", "1e5 W/m2K"]\n"heater.power" = ["5 W", "25 W"]\n'
        return [
            (row["conductance_W_m2K"], row["power_W"])
            for row in mb.sweep(study(text), tmp_path / str(seed)).rows()
        ]

    conductances, powers = np.transpose(draws(1))
    assert (
        sorted(np.floor(powers - 5))
        == sorted(np.floor(10 * np.log10(conductances) - 30))
        == list(range(20))
    )
    assert draws(2) != draws(1)


def test_a_failed_case_is_recorded_and_the_rest_go_on(study, tmp_path, run):
    path = study(
        'conductance = "4900 W/m2K"\n[[cases]]\n"bars.length" = "20 mm"\n[[cases]]\nname = "=1+1"\n'
    )
    done = run("sweep", path, "-o", tmp_path / "out", "--json")
    failed, fine = table(tmp_path / "out")
    assert (done.status, json.loads(done.out)["failed"]) == (1, 1)
    assert (failed["status"], fine["status"], fine["name"]) == ("failed", "ok", "'=1+1")
    assert "sensors.hot" in failed["error"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_without_repeating_a_case(study, tmp_path, stop):
    path, out = study(f'conductance = ["4900 W/m2K", "9000 W/m2K"]\n{LENGTHS}'), tmp_path / "out"
    command = [sys.executable, "-m", "meterbar", "sweep", path, "-o", out]
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    process = subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while len(journalled(out)) < 3:
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(stop)
    assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    finished = len(journalled(out))
    with next(out.glob("cases/*/*.jsonl")).open("a") as file:
        file.write('{"format": 1, "case": 23, "fai')
    assert 3 <= mb.sweep(path, out).reused == finished < 24
    assert sorted(journalled(out)) == list(range(24))
    mb.sweep(path, tmp_path / "whole")
    assert table(out) == table(tmp_path / "whole")


def test_two_ranks_both_work_and_give_the_same_table(study, tmp_path, run):
    path = study(f'conductance = "4900 W/m2K"\n{LENGTHS}')
    for ranks in (1, 2):
        assert (
            run("sweep", path, "-o", tmp_path / str(ranks), "--json", ranks=ranks).json["cases"]
            == 12
        )
    assert table(tmp_path / "1") == table(tmp_path / "2")
    assert len(list((tmp_path / "2").glob("cases/*/*.jsonl"))) == 2
    assert sorted(journalled(tmp_path / "2")) == list(range(12))


def test_a_rank_takes_cases_while_the_first_is_busy(tmp_path, run):
    script = """
import sys, time
from pathlib import Path
from meterbar.core.machine.parallel import world
from meterbar.studies.sweep.schedule import share_out
comm, folder, taken = world(), Path(sys.argv[1]), []
def wait_for(name):  # outside MPI, as in a solve
    assert any((folder / name).exists() or time.sleep(0.01) for _ in range(6000))
def work(number):
    taken.append(number)
    (folder / f"rank {comm.rank}").touch()
    (folder / f"case {number}").touch()
    wait_for("rank 0" if comm.rank else "case 8")
share_out(comm, folder / "claims", 9, work)
taken = comm.gather(taken)
assert comm.rank or (len(taken[0]) == 1 and sorted(sum(taken, [])) == list(range(9)))
"""
    (tmp_path / "claims" / "3").mkdir(parents=True)  # left by a run that was killed
    done = run(tmp_path, ranks=2, program=("-m", "mpi4py", "-c", script))
    assert done.status == 0, done.err
    assert not (tmp_path / "claims").exists()


def test_a_changed_rig_or_study_reuses_nothing(study, tmp_path):
    path, out = study('conductance = "4900 W/m2K"\n'), tmp_path / "out"
    assert [mb.sweep(path, out).reused for _ in range(2)] == [0, 1]
    assert mb.sweep(path, out, settings={"ambient": "20 degC"}).reused == 0
    small_rig(heater__power="5 W").save(tmp_path / "rig.toml")
    assert mb.sweep(path, out).reused == 0 and table(out)[0]["power_W"] == "5"
    assert mb.sweep(study('conductance = "5000 W/m2K"\n'), out).reused == 0


def test_many_datasets_are_fitted_and_a_changed_one_is_fitted_again(study, tmp_path):
    def write(name, conductance):
        sensors = mb.solve(small_rig(), conductance, accuracy="draft").sensors_C
        (tmp_path / name).write_text("T1,T2,T3,T4,T5,T6\n" + ",".join(map(str, sensors)))

    write("a.csv", 2000), write("b.csv", 8000)
    path = study('data = ["a.csv", "b.csv", "lost.csv"]\nfree = ["losses.sink"]\n')
    a, b, lost = mb.sweep(path, tmp_path / "out").rows()
    assert (a["conductance_W_m2K"], b["conductance_W_m2K"]) == pytest.approx((2000, 8000), rel=1e-3)
    assert "lost.csv" in lost["error"]
    write("a.csv", 3000)
    assert next(mb.sweep(path, tmp_path / "out").rows())["conductance_W_m2K"] == pytest.approx(
        3000, rel=1e-3
    )


def test_a_joint_and_pressures(study, tmp_path, examples):
    joint = examples / "joint-bare.toml"
    rows = mb.sweep(
        study(f'joint = "{joint}"\npressure = ["1 MPa", "2 MPa"]\n'), tmp_path / "out"
    ).rows()
    assert (
        tuple(row["conductance_W_m2K"] for row in rows)
        == mb.predict_joint(mb.load_joint(joint), [1e6, 2e6]).conductances
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "conductance: give it"),
        ("conductance = [4900]\n", "4900 has no unit"),
        ('conductance = "1 W/m2K"\n[vary]\n"heater.powr" = ["1 W"]\n', "Did you mean 'power'"),
        (
            'conductance = "1 W/m2K"\n[vary]\n"heater.power" = []\n',
            "vary.heater.power: the list is empty",
        ),
        ('conductance = "1 W/m2K"\n[vary]\n"heater.power" = "1 W"\n', "must be a list"),
        ('pressure = "1 MPa"\n', "joint"),
        ('[hypercube]\ncount = 2\nranges = {conductance = ["1 W/m2K", "2 W"]}\n', "one kind"),
    ],
)
def test_a_faulty_study_is_refused_before_any_work(study, tmp_path, text, words):
    with pytest.raises(mb.InputError, match=words):
        mb.sweep(study(text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_seeded_hypercube_keeps_its_cases_whatever_the_file_is_called(study):
    path = study(
        'conductance = "1 W/m2K"\n[hypercube]\ncount = 3\nseed = 7\n[hypercube.ranges]\n'
        'ambient = ["20 degC", "30 degC"]\n"uncertainty.sensor" = ["0.01 K", "0.04 K"]\n'
    )
    for name in ("study.toml", "ambient uncertainty.toml", "a.uncertainty.toml"):
        path = path.rename(path.with_name(name))
        loaded = load_study(path, {})
        cases = [as_written(loaded.inputs(number)) for number in range(3)]
        assert [(case["ambient"], case["uncertainty.sensor"]) for case in cases] == SEED_7


def test_a_range_of_conductances_may_be_written_as_impedances():
    span = span_of(["1 K*cm^2/W", "10 K*cm^2/W"], "here", key="conductance")
    assert (span.low, span.high) == pytest.approx((1e3, 1e4))


@pytest.mark.parametrize("name", ["calibration.txt", "CALIBRATION.TXT"])
@pytest.mark.parametrize("data", ["run", "run/DataPoint1", "run/DataPoint1/InputData.txt"])
def test_a_changed_calibration_changes_the_fingerprint(study, tmp_path, name, data):
    (tmp_path / "run/DataPoint1").mkdir(parents=True)
    (tmp_path / "run/DataPoint1/InputData.txt").write_text("1")
    path = study(f'data = ["{data}"]\n')
    found = [load_study(path, {}).fingerprint()]
    for content in ("0", "1", "1"):
        (tmp_path / "run" / name).write_text(content)
        found.append(load_study(path, {}).fingerprint())
    assert len(set(found)) == 3 and found[-1] == found[-2]


def test_a_table_of_the_users_own_is_not_replaced(study, tmp_path):
    (tmp_path / "results.csv").write_text("T1,T2\n1,2\n")
    with pytest.raises(mb.InputError, match="not replaced"):
        mb.sweep(study('conductance = "4900 W/m2K"\n'), tmp_path)
    assert (tmp_path / "results.csv").read_text() == "T1,T2\n1,2\n"


def test_no_old_report_stays_beside_a_new_table(study, tmp_path):
    out = tmp_path / "out"
    mb.sweep(study('conductance = "4900 W/m2K"\n'), out).save(out)
    mb.sweep(study('conductance = "5000 W/m2K"\n'), out)
    assert sorted(path.name for path in out.iterdir()) == ["cases", "results.csv"]


def test_ranks_without_a_task_hold_nothing_up(study, tmp_path, run):
    path = study('conductance = ["4900 W/m2K", "9000 W/m2K"]\n')
    for reused in (0, 2):
        done = run("sweep", path, "-o", tmp_path / "out", "--json", ranks=3)
        assert (done.json["reused"], done.json["failed"]) == (reused, 0)


@pytest.mark.parametrize("node", ["this", "another"])
def test_a_second_sweep_is_refused_without_file_locks(tmp_path, monkeypatch, node):
    monkeypatch.setattr(lock, "_PULSE", 0.02)
    with lock.locked(tmp_path):
        if node == "another":
            monkeypatch.setattr(lock, "_machine", lambda: "another node")
        with pytest.raises(mb.InputError, match="another sweep"), lock.locked(tmp_path):
            pass
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("age", [0, 3600])
def test_a_sweep_that_was_killed_on_another_node_is_taken_over(tmp_path, monkeypatch, age):
    monkeypatch.setattr(lock, "_SILENCE", 0.3)
    marker = tmp_path / "running-1"
    marker.write_text("another node\n1\n1")
    os.utime(marker, (time.time() - age,) * 2)
    with lock.locked(tmp_path):
        assert not marker.exists()


HYPERCUBE = """[hypercube]
count = 150
logarithmic = ["conductance"]
[hypercube.ranges]
conductance = ["1000 W/m2K", "1e5 W/m2K"]
"heater.power" = ["5 W", "20 W"]
"""


def test_planning_builds_only_the_cases_that_widen_a_range(study, monkeypatch):
    grid = '[vary]\n"bars.length" = ["45 mm", "50 mm"]\n"losses.top" = ["0 W/m2K", "9 W/m2K"]\n'
    loaded, built, build = load_study(study(HYPERCUBE + grid), {}), [], schedule.case_of
    monkeypatch.setattr(schedule, "case_of", lambda *given: built.append(1) or build(*given))
    families, places = schedule.families_of(loaded)
    assert len(built) < loaded.count / 5
    monkeypatch.setattr(schedule.Covered, "place_of", lambda *_: None)
    expected, expected_places = schedule.families_of(loaded)
    assert len(families) == 2 and places.tolist() == expected_places.tolist()
    for one, other in zip(families, expected, strict=True):
        assert one.case_range.parameter_range() == other.case_range.parameter_range()
        assert one.case_range.extremes() == other.case_range.extremes()


def test_a_case_that_planning_passed_over_is_still_checked(study, tmp_path):
    losses = "".join(
        f'"losses.{key}" = ["9 W/m2K", "0 W/m2K"]\n' for key in ("top", "lateral", "sink")
    )
    result = mb.sweep(study(f"{HYPERCUBE.replace('150', '10')}[vary]\n{losses}"), tmp_path / "out")
    failed = [row for row in result.rows() if row["status"] != "ok"]
    assert [row["case"] for row in failed] == list(range(8, 81, 8))
    assert all("no heat can leave" in row["error"] for row in failed)


def test_a_cases_row_does_not_depend_on_its_batch(study, tmp_path, monkeypatch):
    def rows(folder):
        return [row | {"seconds": 0} for row in mb.sweep(study(HYPERCUBE), folder).rows()]

    together = rows(tmp_path / "together")
    monkeypatch.setattr(runner, "_BATCH", 7)
    assert rows(tmp_path / "apart") == together
