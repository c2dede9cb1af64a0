"""The progress bar, on a real pseudo-terminal and in a real notebook kernel."""

import logging
import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from jupyter_client.manager import KernelManager

from meterbar.core.progress import counted, progress_bar, quietly

pty = pytest.importorskip("pty")

WORK = """
import time
from meterbar.core.progress import counted, progress
for step in counted(range(3), "Outer", "steps"):
    for _ in counted(range(2), "Inner", "steps"):
        time.sleep(0.11)
    progress(f"step {step}")
"""
BAR = r"Outer: +\d+ % .*[12] of 3 steps, \d\d:\d\d left"


def on_terminal(*arguments, env=None, cwd=None):
    """What Python with these arguments writes to a terminal as its standard error."""
    ours, theirs = pty.openpty()
    command, text = [sys.executable, *map(str, arguments)], b""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": theirs}
    with subprocess.Popen(command, env=os.environ | (env or {}), cwd=cwd, **streams):
        os.close(theirs)
        with suppress(OSError):  # Linux reports the end as an error
            while more := os.read(ours, 4096):
                text += more
    os.close(ours)
    return text.decode()


def screen(text):
    """The lines that are left to see."""
    lines = []
    for row in text.split("\n"):
        line = ""
        for part in row.split("\r"):
            line = part + line[len(part) :]
        lines.append(line.strip())
    return list(filter(None, lines))


def test_a_terminal_shows_the_outer_bar_and_is_left_with_only_the_messages():
    text = on_terminal("-c", f"import logging; logging.basicConfig(level=20)\n{WORK}")
    assert re.search(BAR, text)
    assert "Inner" not in text
    assert screen(text) == [f"INFO:meterbar:step {step}" for step in range(3)]


def test_an_error_is_not_printed_into_the_bar():
    lines = screen(on_terminal("-c", f"{WORK}    1 / 0"))
    assert lines[0].startswith("Traceback")
    assert lines[-1].startswith("ZeroDivisionError")


def test_there_is_no_bar_on_another_rank_or_with_a_silenced_logger():
    assert on_terminal("-c", WORK, env={"PMI_SIZE": "2", "PMI_RANK": "1"}) == ""
    silenced = "import logging; logging.getLogger('meterbar').setLevel('WARNING')"
    assert on_terminal("-c", f"{silenced}\n{WORK}") == ""


def test_without_a_terminal_the_logger_has_the_messages_and_nothing_is_printed(caplog, capsys):
    with caplog.at_level(logging.INFO, "meterbar"), progress_bar("Sweep", 2) as bar:
        bar.say("Case 1 of 2")
        with quietly():
            bar.say("hidden")
        assert list(counted("ab", "Letters", "letters")) == ["a", "b"]
    assert caplog.messages == ["Case 1 of 2"]
    assert capsys.readouterr() == ("", "")


def test_a_command_shows_its_bar_unless_it_is_quiet(examples):
    command = "-m", "meterbar", "converge", examples / "cut-bar.toml", "--conductance", "5000"
    text = on_terminal(*command)
    assert re.search(r"Convergence: +[1-9]\d* % .* \d\d:\d\d left", text)
    assert all(line.startswith("... ") and "left" not in line for line in screen(text))
    assert on_terminal(*command, "-q") == ""


def test_a_notebook_updates_one_output_and_clears_it(tmp_path):
    # Over files in the test's own folder, so that the kernel opens no port.
    manager, messages = KernelManager(transport="ipc", ip=str(tmp_path / "k")), []
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        reply = client.execute_interactive(WORK, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok"
    outputs = [m for m in messages if m["msg_type"] not in ("status", "execute_input")]
    assert [m["msg_type"] for m in outputs[:2]] == ["display_data", "update_display_data"]
    assert {m["msg_type"] for m in outputs[1:]} == {"update_display_data"}
    shown = [m["content"]["data"]["text/html"] for m in outputs]
    assert any(re.search(f"<progress .*{BAR}", html) for html in shown)
    assert shown[-1] == ""
