"""One simulated result of each kind, made when a test first asks for it."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import meterbar as mb

EXAMPLES = Path(mb.__file__).parent / "examples"
ODD_NAMES = (
    "<script>alert(1)</script>",
    "=SUM(A1:A9)",
    "$x^$ & \\$y",
    '_"quoted"\nline',
    "Паста 导热 θ",
    "a very long name " * 6,
)
SPECIMENS = (
    "1.5,100,gap pad,Maker & Co,007,operator 1,2024-03-14",
    "0.5,300,putty,<b>Maker</b>,1e5,operator 1,2024-03-14",
    "0.2,200,graphite,=1+1,24-03,operator 1,2024-03-15",
    ",400,grease,,0.50,operator 1,2024-03-15",
)
PLACES = np.array([38.03, 25.35, 12.62, -12.58, -25.29, -38.0]) / 1e3


def readings(resistance, flux=16000.0, level=60.0):
    """T1 … T6 in °C of the thesis rig without losses."""
    return level + flux * (PLACES / 167 + np.sign(PLACES) * resistance / 2)


class Results:
    def __init__(self, folder):
        self.folder, self.rig = folder, mb.load_rig(EXAMPLES / "sponagle.toml")
        self.cut_bar = mb.load_rig(EXAMPLES / "cut-bar.toml")
        self.get = cache(lambda kind: getattr(self, kind)())

    def table(self, name, rows, more=()):
        with (path := self.folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([[*(f"T{n}" for n in range(1, 7)), *more], *rows])
        return path

    def reduced(self, *table):
        return mb.reduce(self.rig, mb.read_points(self.table(*table), self.rig))

    def log(self, name, levels):
        seconds, noise = np.arange(0, 1500 * len(levels), 3), np.random.default_rng(1)
        steps = np.diff(levels, axis=0, prepend=np.full((1, 6), 25))
        since = np.maximum(seconds[:, None] - 1500 * np.arange(len(levels)), 0)
        celsius = 25 - np.expm1(-since / 90) @ steps + noise.normal(0, 0.003, (len(seconds), 6))
        return self.table(name, np.column_stack([celsius, seconds]), ["time (s)"])

    def solve(self):
        return mb.solve(self.cut_bar, 1500, accuracy="draft")

    def fit(self):
        points = mb.read_points(EXAMPLES / "cut-bar-measured.csv", self.cut_bar)
        return mb.fit(self.cut_bar, points, monte_carlo=300, accuracy="draft")

    def stack(self, name):
        return mb.load_rig(EXAMPLES / "gallery" / f"{name}.toml")

    def stack_points(self, name):
        rig = self.stack(name)
        return rig, mb.read_points(EXAMPLES / "gallery" / f"{name}-simulated.csv", rig)

    def solve_upwards(self):
        return mb.solve(self.stack("necked-bars"), 3000, accuracy="draft")

    def solve_rod(self):
        return mb.solve(self.stack("teaching-rod"), accuracy="draft")

    def reduce_cryogenic(self):
        return mb.reduce(*self.stack_points("vacuum"))

    def reduce_specimen(self):
        return mb.reduce(*self.stack_points("guarded-cut-bar"))

    def fit_specimen(self):
        return mb.fit(*self.stack_points("guarded-cut-bar"), accuracy="draft")

    def converge(self):
        return mb.converge(self.cut_bar, 1500)

    def bias(self):
        return mb.bias(self.cut_bar, [1500, 20_000], accuracy="draft")

    def study(self, name, text):
        (path := self.folder / f"{name}.toml").write_text(
            f"format = 1\nrig = '{self.cut_bar.source}'\n{text}"
        )
        return path

    def sweep(self):
        study = self.study(
            "study",
            "accuracy = 'draft'\nconductance = ['500 W/m2K', '5 W/cm2K']\n"
            "[hypercube]\ncount = 20\nranges = { 'heater.power' = ['5 W', '50 W'] }\n",
        )
        return mb.sweep(study, self.folder / "swept")

    def sweep_of_fits(self):
        data = EXAMPLES / "cut-bar-measured.csv"
        text = f"accuracy = 'draft'\ndata = ['{data}']\n[vary]\nambient = ['20 degC', '22 degC']"
        return mb.sweep(self.study("fits", text), self.folder / "fitted")

    def design(self):
        brief = "conductance = '1500 W/m2K'\nsample_limit = '70 degC'\n[bounds]\n"
        return mb.design(self.study("brief", brief + "'heater.power' = ['5 W', '50 W']"))

    def one_point(self):
        return self.reduced("one.csv", [readings(2e-4)])

    def no_result(self):
        return self.reduced("flat.csv", [[25.0] * 6])

    def odd_points(self):
        resistances = (2e-4, -3e-5, 1e-7, 5e-4, 1e-3, 1e-4)
        rows = [
            [*readings(resistance, level=50 + n), name, 100 * n]
            for n, (resistance, name) in enumerate(zip(resistances, ODD_NAMES, strict=True))
        ]
        rows += [[*[25.0] * 6, "flat", 50], ["", *readings(3e-4)[1:], "open", ""]]
        return self.reduced("odd.csv", rows, ["sample", "pressure (kPa)"])

    def many_points(self):
        noise = np.random.default_rng(0).normal(0, 0.01, (200, 6))
        rows = [
            [*(readings(5e-5 + 0.01 / kilopascals, level=40 + n / 5) + noise[n]), kilopascals]
            for n, kilopascals in enumerate(np.linspace(20, 900, 200))
        ]
        return self.reduced("many.csv", rows, ["pressure (kPa)"])

    def thickness_series(self):
        rows = [
            [*readings(contact + mm / 1e3 / 3), mm, kilopascals]
            for contact, kilopascals in ((9e-5, 100), (3e-5, 400))
            for mm in (0.5, 1, 2)
        ]
        return self.reduced("pads.csv", rows, ["thickness (mm)", "pressure (kPa)"])

    def specimens(self):
        """The thesis rig's simulated points, as four unlike specimens."""
        header, *rows = (EXAMPLES / "sponagle-simulated.csv").read_text().splitlines()
        lines = [f"{row},{more}" for row, more in zip(rows, SPECIMENS, strict=True)]
        header += ",thickness (mm),pressure (kPa),material,maker,lot,operator,date"
        (path := self.folder / "specimens.csv").write_text("\n".join([header, *lines]), "utf-8")
        return mb.read_points(path, self.rig)

    def reduce_specimens(self):
        return mb.reduce(self.rig, self.specimens())

    def fit_one_specimen(self):
        return mb.fit(self.rig, self.specimens()[:1], accuracy="draft")

    def stepped_log(self):
        log = self.log("steps.csv", [readings(2e-4, 8000 * n, 25 + 18 * n) for n in (1, 2, 3)])
        return mb.reduce(self.rig, mb.read_points(log, self.rig), units="mm^2*K/W")

    def inspect(self):
        return mb.inspect_log(self.log("short.csv", [readings(2e-4)]))

    def calibrate(self):
        offsets = np.array([0, 0.2, -0.15, 0.1, -0.3, 0.05])
        baths = [bath + offsets * (1 + (bath - 70) ** 2 / 2000) for bath in (50, 65, 80, 95, 110)]
        return mb.calibrate(self.log("bath.csv", baths))

    def joint(self):
        joint = mb.load_joint(EXAMPLES / "joint-sheet.toml")
        return mb.predict_joint(joint, np.geomspace(1e4, 4e5, 8).tolist())

    def joint_fit(self):
        curve = self.get("joint")
        pairs = zip(curve.conductances, curve.pressures, strict=True)
        rows = [[*readings(1 / conductance), pressure] for conductance, pressure in pairs]
        series = self.reduced("series.csv", rows, ["pressure (Pa)"])
        return mb.fit_joint(curve.joint, series, ["sheet.conductivity"])


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    return Results(tmp_path_factory.mktemp("inputs"))


@pytest.fixture(scope="session")
def saved(results, tmp_path_factory):
    """The path of each kind's report. Tests only read it."""
    return cache(lambda kind: results.get(kind).save(tmp_path_factory.mktemp(kind)))


@pytest.fixture
def odd_names():
    return ODD_NAMES


@pytest.fixture(autouse=True)
def faults_are_raised(monkeypatch):
    """A plot's fault would otherwise only be remarked on."""
    monkeypatch.setenv("METERBAR_DEBUG", "1")
