"""Results in a notebook and in a script: tables, short forms and figures."""

import csv
import gc
import math
import re
import subprocess
import sys
import weakref

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

import meterbar as mb

KINDS = (
    "solve", "fit", "fit_specimen", "converge", "bias", "sweep", "design", "odd_points",
    "many_points", "no_result", "thickness_series", "inspect", "calibrate", "joint", "joint_fit",
)  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_a_dump(results, kind):
    result = results.get(kind)
    assert len(repr(result)) < 220 and "\n" not in repr(result)
    assert len(result._repr_html_()) < 40_000
    for name in ("rig", "joint", "points", "series", "parameters", "curve"):
        assert len(repr(getattr(result, name, None))) < 700, name


@pytest.mark.parametrize("kind", KINDS)
def test_the_frame_is_the_saved_table(results, saved, kind):
    pytest.importorskip("pandas")
    result = results.get(kind)
    path = getattr(result, "table", None) or saved(kind).with_suffix(".csv")
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    frame = result.to_pandas()
    assert len(frame) == len(rows) > 0
    for name in frame.select_dtypes("float"):
        cells = [float(row[name] or "nan") for row in rows]
        assert list(frame[name].replace(math.inf, math.nan)) == pytest.approx(cells, nan_ok=True), (
            name
        )


def test_text_stays_text_in_a_frame(results):
    pytest.importorskip("pandas")
    frame = results.get("reduce_specimens").to_pandas()
    assert list(frame["lot"]) == ["007", "1e5", "24-03", "0.50"]
    assert list(frame["maker"]) == ["Maker & Co", "<b>Maker</b>", "=1+1", ""]
    assert frame["thickness_m"].dtype == float


def test_further_tables_have_names(results):
    pytest.importorskip("pandas")
    fit = results.get("fit")
    heat = fit.to_pandas("heat").query("flow == 'interface'")["heat_flow_W"]
    assert list(heat) == pytest.approx([point.heat_flow for point in fit.points])
    assert list(fit.to_pandas("parameters")["key"]) == list(fit.parameters)
    series = results.get("thickness_series").to_pandas("series")
    assert list(series["conductivity_W_mK"]) == pytest.approx([3, 3])


@pytest.mark.parametrize(("method", "name"), [("to_pandas", "points"), ("plot", "budget")])
def test_a_wrong_name_is_refused(results, method, name):
    call = getattr(results.get("one_point"), method)
    with pytest.raises(mb.InputError, match=f"Did you mean '{name}'"):
        call(name[:-1])
    with pytest.raises(mb.InputError, match="is not text"):
        call([name])


def test_without_pandas_the_error_names_the_fix(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(mb.MeterbarError, match="pip install pandas"):
        results.get("one_point").to_pandas()


def test_the_html_escapes_users_text_and_styles_only_itself(results):
    html = results.get("odd_points")._repr_html_() + results.get("reduce_specimens")._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html and "<b>Maker" not in html
    style = re.sub(r"/\*.*?\*/|:is\(.*?\)", "", re.search(r"(?s)<style>(.*?)</style>", html)[1])
    selectors = [one for rule in re.findall(r"([^{}]+)\{", style) for one in rule.split(",")]
    assert selectors and all(one.split()[0] == "div.meterbar" for one in selectors)
    assert set(re.findall(r"(?<!-)color: (\S+);", style)) == {"inherit"}


@pytest.mark.filterwarnings("ignore:Glyph")
def test_figures_can_be_restyled_and_saved_and_leave_nothing_behind(results, tmp_path):
    with mpl.rc_context({"font.size": 31, "svg.fonttype": "none"}):
        before = dict(dict.items(mpl.rcParams))
        figures = results.get("odd_points").plot()
        assert dict(dict.items(mpl.rcParams)) == before
        assert figures.names == ["points", "budget", "profile"] and figures["budget"] is figures[1]
        assert all(isinstance(figure, Figure) for figure in figures)
        figures["points"].axes[0].set_xlabel("my own words")
        figures["points"].savefig(tmp_path / "own.svg")
    text = (tmp_path / "own.svg").read_text("utf-8")
    assert "my own words" in text and "$x^$" in text and "31px" not in text
    left = weakref.ref(figures[0])
    del figures
    gc.collect()
    assert left() is None


CELLS = """
import sys
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
shell = InteractiveShell.instance()
shell.run_cell("import meterbar as mb; rig = mb.load_rig(%r)" % sys.argv[1])
shell.run_cell("result = mb.reduce(rig, mb.read_points(%r, rig))" % sys.argv[2])
counts = []
for cell in ("result.plot()", "display(result.plot('budget'))", "figures = result.plot()"):
    with capture_output() as shown:
        shell.run_cell(cell)
    counts.append(sum("image/png" in output.data for output in shown.outputs))
counts.append("matplotlib.pyplot" in sys.modules)
shell.user_ns["figures"].show()
print(*counts, sys.modules["matplotlib.pyplot"].get_fignums())
"""


def test_ipython_shows_each_figure_once_and_without_pyplot(results, monkeypatch, tmp_path):
    pytest.importorskip("IPython")
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    rig = results.rig.source
    words = [sys.executable, "-c", CELLS, rig, rig.with_name("sponagle-simulated.csv")]
    printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    assert printed.splitlines()[-1] == "3 1 0 False []"
