"""meterbar as it is once installed, away from the checkout, and the set-up that gets it there."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import tomllib
import venv
import zipfile
from importlib import import_module, metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["setuptools"]["package-dir"]
#: All that a build reads.
SOURCES = {"pyproject.toml", "README.md", "LICENSE", *PACKAGES.values()}


def run(*command, cwd=None, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GIT_"))}
    return subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, text=True
    )


def output(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy to build from, since a build in the checkout would pick up an older one's files."""
    copy = tmp_path / "source"
    copy.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, copy)
    return copy


def install_and_fit(target, folder):
    """Installs into a new environment that borrows this one's dependencies, so with no network."""
    home = folder / "environment"
    venv.create(home, symlinks=True)
    python, meterbar = home / "bin" / "python", home / "bin" / "meterbar"
    (packages,) = home.glob("lib/*/site-packages")
    # Folders that are added like this have their own .pth files ignored, and with them the
    # editable install of the checkout.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    # The wheels of MPICH and gmsh keep their libraries directly under the prefix.
    for library in Path(sys.prefix, "lib").iterdir():
        if not (home / "lib" / library.name).exists():
            (home / "lib" / library.name).symlink_to(library)
    options = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    output(python, "-m", "pip", "install", "--no-cache-dir", *options, target, cwd=home)

    lab = folder / "lab"
    lab.mkdir()
    code = "import importlib as i, sys; [print(i.import_module(n).__file__) for n in sys.argv[1:]]"
    files = output(python, "-c", code, *PACKAGES, cwd=lab).splitlines()
    assert [Path(file).is_relative_to(packages) for file in files] == [True] * len(PACKAGES)

    start = json.loads(output(meterbar, "example", "demo", "--json", cwd=lab))
    fit = ["fit", start["rig"], start["data"], "--accuracy", "draft", "--json"]
    points = json.loads(output(meterbar, *fit, cwd=lab))["points"]
    conductances = [point["conductance_W_m2K"] for point in points]
    assert conductances == pytest.approx([1900, 4900, 8700, 57000], rel=0.02)


def test_a_wheel_holds_every_file_and_fits_the_example(source, tmp_path):
    expected = {
        Path(*package.split("."), path.relative_to(source / folder)).as_posix()
        for package, folder in PACKAGES.items()
        for path in (source / folder).rglob("*.*")
    }
    # By way of the source distribution, so that is shown to be whole too.
    output(sys.executable, "-P", "-m", "build", "--no-isolation", "-o", tmp_path / "dist", source)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    install_and_fit(wheel, tmp_path)


def test_an_install_from_a_git_url_fits_the_example(source, tmp_path):
    shutil.copy(ROOT / ".gitignore", source)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--message", "All"]):
        output(*git, *step, cwd=source, GIT_CONFIG_GLOBAL=os.devnull)
    install_and_fit(f"git+{source.as_uri()}", tmp_path)


def requirements(*extras):
    project = PROJECT["project"]
    lines = [line for extra in extras for line in project["optional-dependencies"][extra]]
    needs = map(Requirement, project["dependencies"] + lines)
    return {
        canonicalize_name(need.name): need.specifier for need in needs if need.name != "meterbar"
    }


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [
        re.fullmatch(r"([\w.-]+)==([\w.]+)", line) for line in lines if not line.startswith("#")
    ]
    versions = {canonicalize_name(pin[1]): pin[2] for pin in pins}
    needs = requirements(*PROJECT["project"]["optional-dependencies"])
    assert set(needs) - set(versions) == set()
    assert [name for name, allowed in needs.items() if versions[name] not in allowed] == []


def test_every_library_that_the_source_imports_is_declared():
    imported = {
        match[1]
        for folder in PACKAGES.values()
        for path in (ROOT / folder).rglob("*.py")
        for match in re.finditer(
            r"^ *(?:from|import) (\w+)[\w.]*(?:$| import | as )", path.read_text(), re.M
        )
    }
    providers = metadata.packages_distributions()
    needs = {
        canonicalize_name(providers.get(name, [name])[0])
        for name in imported - sys.stdlib_module_names - {"meterbar"}
    }
    # These come with DOLFINx, PyVista and matplotlib, at the versions that those need.
    indirect = {"fenics-basix", "fenics-ufl", "vtk", "pillow"}
    # conda-forge has these as packages of their own, where pip has them in one wheel.
    indirect |= {"fenics-dolfinx", "petsc4py"}
    # IPython is imported only inside a notebook, which has it.
    assert needs - indirect - {"ipython"} - set(requirements("pandas")) == set()


def test_the_conda_environment_lists_every_dependency():
    text = (ROOT / "containers" / "environment.yml").read_text()
    listed = dict(re.findall(r"^ +- ([\w-]+)(\S*)$", text, re.MULTILINE))
    renamed = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base"}
    needs = {
        renamed.get(name, name): str(bound) for name, bound in requirements("pictures").items()
    }
    assert needs.pop("dolfinx-solver-real").startswith(f"={listed['fenics-dolfinx']}.")
    assert {name: listed.get(name) for name in needs} == needs


@pytest.mark.parametrize(
    ("recipe", "pattern"),
    [(".dockerignore", r"^!(\S+)$"), ("containers/meterbar.def", r"^ +(\S+) /opt/source/\1$")],
)
def test_an_image_gets_every_file_that_the_install_reads(recipe, pattern):
    copied = re.findall(pattern, (ROOT / recipe).read_text(), re.MULTILINE)
    assert set(copied) == SOURCES | {"constraints.txt", "containers", "scripts"}


def test_python_is_found_under_pyenv_behind_a_shim_that_fails(tmp_path):
    shim, real = tmp_path / "python3.12", tmp_path / "versions" / "3.13.0" / "bin" / "python"
    shim.write_text("#!/bin/sh\nexit 127\n")
    shim.chmod(0o755)
    finder = ["/bin/sh", ROOT / "scripts" / "find-python"]
    machine = dict.fromkeys(["PATH", "HOME", "PYENV_ROOT"], str(tmp_path))
    assert "No Python of 3.12" in run(*finder, **machine).stderr

    real.parent.mkdir(parents=True)
    real.symlink_to(sys.executable)
    assert Path(output(*finder, **machine).strip()).samefile(sys.executable)
    chosen = run(*finder, **machine, PYTHON=str(shim))
    assert (chosen.returncode, chosen.stdout) == (1, "")


def test_packages_that_cannot_be_installed_are_named(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    script = import_module("system_packages")
    monkeypatch.setattr(script, "install", lambda packages: False)
    monkeypatch.setattr(script, "find_library", lambda name: name == "GL")
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(SystemExit) as stop:
        script.provide(["no-such-program=its-package"])
    named = set(str(stop.value).split())
    assert {"libglu1-mesa", "gcc", "libosmesa6", "its-package"} <= named
    assert "libgl1" not in named


def test_a_folder_of_other_files_is_not_made_into_an_environment(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    (tmp_path / "readings.csv").touch()
    with pytest.raises(SystemExit, match="not a virtual environment"):
        import_module("environment").build(tmp_path, set(), editable=False)
    assert (tmp_path / "readings.csv").exists()
