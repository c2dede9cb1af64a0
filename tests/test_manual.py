"""The manual's examples run, its links work, and its generated parts follow the code.

`make docs` builds the site and runs the notebook.
"""

import json
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

import meterbar as mb
from meterbar.cli.parser import COMMANDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def follow(page, folder, run):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    commands = [words for line in lines if (words := shlex.split(line, comments=True))]
    ours = [words for words in commands if words[0] == "meterbar"]
    assert len(ours) >= 2
    for words in ours:
        done = run(*words[1:], cwd=folder)
        assert done.status == 0, (words, done.err)
    for code in blocks(page, "python"):
        done = run(cwd=folder, program=("-c", code))
        assert done.status == 0, done.err


def test_the_readme(tmp_path, run):
    follow(ROOT / "README.md", tmp_path, run)
    assert "<html" in (tmp_path / "demo" / "out" / "fit.html").read_text()


def test_the_tutorial_leads_from_the_log_to_the_joint_that_made_it(tmp_path, run):
    follow(ROOT / "docs" / "tutorial.md", tmp_path, run)
    fitted = json.loads((tmp_path / "demo" / "out" / "fit.json").read_text())
    assert [round(entry["pressure_Pa"], -4) for entry in fitted["points"]] == [
        2e5,
        5e5,
        1.2e6,
        2.5e6,
    ]
    joint = json.loads((tmp_path / "demo" / "out" / "joint.json").read_text())
    hardness = joint["parameters"]["side2.hardness"]
    assert abs(hardness["value"] - 1400e6) < 2 * hardness["u"] < 0.1 * 1400e6


@pytest.mark.parametrize("page", PAGES, ids=lambda entry: entry.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert target.startswith("http") or path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", entry.lower()).replace(" ", "-") for entry in headings
            ]


@pytest.fixture
def tool(monkeypatch):
    """Imports a script or an extension of Sphinx."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.syspath_prepend(ROOT / "docs" / "_site")
    return import_module


def test_the_readme_lists_every_page_once(tool):
    listed = re.findall(r"^([\w-]+)$", tool("generated_pages").side_bar(), re.MULTILINE)
    pages = {path.stem for path in (ROOT / "docs").iterdir() if path.suffix in (".md", ".ipynb")}
    assert sorted(listed) == sorted(pages - {"index"})


def test_the_page_of_rig_keys_is_up_to_date(tool):
    script = tool("rig_keys")
    assert script.PAGE.read_text() == script.page(), "Run: python scripts/rig_keys.py"


@pytest.mark.parametrize(
    "row",
    [
        "| `ambient` | °C | required |",
        "| `ambient` | K | 0.5 |",
        "| `hot` | list of mm | required |",
        "| `diameter` | mm | – |",
        "| `element_length` | mm | 0 |",
        "| `contact` | W/(m²K) | – |",
        "| `end_contacts` | mm²K/W | 150 |",
        "| `noise` | K | 0.003 |",
        "| `from` | text | required |",
    ],
)
def test_a_rig_key_gets_its_unit_and_default(row):
    assert row in (ROOT / "docs" / "rig-keys.md").read_text()


def test_the_reference_has_every_command_and_flag(tool):
    _, *sections = re.split(r"^## ", tool("generated_pages").commands(), flags=re.MULTILINE)
    for command, section in zip(COMMANDS.values(), sections, strict=True):
        assert section.startswith(f"`{command.name}`")
        flags = {name for option in command.options for name in option.names if name[0] == "-"}
        assert flags <= set(re.findall(r"-[\w-]+", section))


def test_the_reference_has_every_public_name(tool):
    names = re.findall(r"^\.\. auto\w+:: (\w+)", tool("generated_pages").api(), re.MULTILINE)
    assert {*mb.__all__, "Result", "Fit", "bare_joint", "cylinder_rise"} <= set(names)


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert code and not any(cell["outputs"] or cell["execution_count"] for cell in code)


@pytest.mark.parametrize(
    ("html", "needs_network"),
    [
        ('<script defer src="https://example.invalid/math.js"></script>', True),
        ('<link rel="stylesheet" href="//example.invalid/fonts.css">', True),
        ("@font-face { src: url('https://example.invalid/a.woff2') }", True),
        ('<a href="https://example.invalid">a link</a> <img src="images/rig.png">', False),
    ],
)
def test_the_build_finds_what_a_page_would_fetch(tool, html, needs_network):
    assert bool(tool("offline").REMOTE.search(html)) is needs_network
