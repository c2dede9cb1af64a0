import subprocess
import sys

import pytest

import meterbar as mb
from meterbar.cli.parser import COMMANDS

WITHOUT_3D = (
    "-c",
    "import sys; sys.modules.update(dict.fromkeys(['dolfinx', 'dolfinx_solver', 'gmsh', 'mpi4py',"
    " 'petsc4py', 'pyvista'])); import meterbar.__main__",
)


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ('"38.03 mm"', '"58.03 mm"', "sensors.hot"),
        ('diameter = "1.6 mm"', 'diameter = "13 mm"', "sensors.holes.diameter"),
        ('thickness = "6.35 mm"', 'thickness = "-6.35 mm"', "guard.thickness"),
        ('"10.7 W"', '"10.7 mm"', "heater.power"),
        ("tip_depth", "tip_dept", "sensors.tip_dept"),
    ],
)
def test_an_impossible_rig_exits_2_and_names_the_key(examples, tmp_path, run, old, new, key):
    path = tmp_path / "bad.toml"
    path.write_text((examples / "sponagle-holes.toml").read_text().replace(old, new))
    done = run("solve", path, "--conductance", 4900, "--json")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith(f"meterbar: {path}: {key}:") and "Traceback" not in done.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "lost.toml", "--conductance", "1"], "lost.toml: no such file"),
        (["solve", "sponagle.toml"], "conductance: give one"),
        (["solve", "sponagle.toml", "--conductance", "0"], "above zero"),
        (["solve", "sponagle.toml", "--conductance", "nan"], "finite"),
        (["solve", "sponagle.toml", "--conductance", "5 W"], "not a unit of conductance"),
        (["solve", "sponagle.toml", "--conductance", "5", "--set", "ambient"], "key=value"),
        (["solve", "sponagle.toml", "--conductance", "5", "-o", "cut-bar.toml"], "no folder"),
        (["reduce", "sponagle.toml", "cut-bar-measured.csv"], "cut-bar-measured.csv"),
        (["fit", "cut-bar.toml", "cut-bar-measured.csv", "--monte-carlo", "-5"], "monte_carlo"),
        (["solv"], "meterbar --help"),
    ],
)
def test_bad_arguments_exit_2(examples, run, arguments, words):
    done = run(*arguments, cwd=examples)
    assert done.status == 2 and words in done.err


def test_example_never_replaces_a_changed_file(tmp_path):
    files = mb.example(tmp_path).files
    assert mb.example(tmp_path).files == files
    (tmp_path / "sponagle.toml").write_text("mine")
    with pytest.raises(mb.InputError, match="Choose a new folder"):
        mb.example(tmp_path)
    assert (tmp_path / "sponagle.toml").read_text() == "mine"


def test_the_lab_tools_need_neither_dolfinx_nor_gmsh(examples, tmp_path, run):
    for degrees in (50, 70, 90, 110):
        rows = (f"{second},{degrees},{degrees + 0.1}" for second in range(200))
        (tmp_path / f"bath{degrees}.csv").write_text("\n".join(["time (s),T1,T2", *rows]))
    data = examples / "cut-bar.toml", examples / "cut-bar-measured.csv"
    for arguments in (
        ("reduce", *data, "-o", tmp_path / "out"),
        ("inspect", tmp_path / "bath50.csv"),
        ("calibrate", *tmp_path.glob("bath*.csv"), "-o", tmp_path / "calibration.toml"),
        ("joint", examples / "joint-bare.toml", "--pressure", "1 MPa"),
    ):
        assert run(*arguments, "--json", program=WITHOUT_3D).json
    done = run("solve", data[0], "--conductance", 1500, program=WITHOUT_3D)
    assert done.status == 1 and "DOLFINx cannot be imported" in done.err


def test_a_closed_pipe_is_no_error(examples):
    command = [sys.executable, "-m", "meterbar", "inspect", examples / "cut-bar-measured.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")


def test_every_public_name_is_there():
    assert all(callable(getattr(mb, name)) for name in mb.__all__)


def test_a_closed_pipe_does_not_cost_the_report(examples, tmp_path):
    command = [sys.executable, "-m", "meterbar", "inspect", examples / "cut-bar-measured.csv"]
    with subprocess.Popen([*command, "-o", tmp_path], stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait() == 0
    assert (tmp_path / "inspect.html").is_file()


def test_verbose_prints_more_and_an_encoding_and_a_home_are_obeyed(examples, tmp_path, run):
    table = "sample,T1,T2,T3,T4,T5,T6\nпаста,66,65,64,61,60,59\n"
    (tmp_path / "a.csv").write_text(table, encoding="koi8-r")
    arguments = "reduce", examples / "sponagle.toml", "~/a.csv", "--encoding", "koi8-r"
    short, long = (run(*arguments, *more, env={"HOME": tmp_path}).out for more in ([], ["-v"]))
    assert "паста" in short and len(long) > len(short)


def test_every_argument_has_its_help():
    options = [option for command in COMMANDS.values() for option in command.options]
    assert [option.names for option in options if not option.keywords.get("help")] == []
