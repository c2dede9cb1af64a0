"""Fill in the parts of the manual that come from the code or from the README.

A page marks the place with a comment such as `<!-- generated: commands -->`, which a Markdown
viewer does not show.
"""

import inspect
import re
from argparse import Action, ArgumentParser, _SubParsersAction
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules, resolve_name
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

import meterbar
from meterbar.cli.parser import build_parser

README = Path(__file__).parents[2] / "README.md"
#: The public classes that no public function returns directly.
FURTHER_CLASSES = (
    "meterbar.core.results:Result",
    "meterbar.fitting.campaign:Campaign",
    "meterbar.fitting.measured:Measured",
    "meterbar.fitting.steady.group:FittedPoint",
    "meterbar.fitting.steady.group:FittedKey",
    "meterbar.fitting.series:ThicknessSeries",
    "meterbar.fitting.joints.result:JointParameter",
)


def front_page() -> str:
    """The README, with its links as they are from the folder docs."""
    text = re.sub(r"\]\((?!https?:|#)", "](../", README.read_text(encoding="utf-8"))
    return text.replace("](../docs/", "](") + "\n" + side_bar()


def side_bar() -> str:
    """One part for each table under the README's heading "The manual"."""
    lines = []
    for part in (
        README.read_text(encoding="utf-8").partition("## The manual")[2].split("\n### ")[1:]
    ):
        caption = part.partition("\n")[0]
        pages = re.findall(r"^\| \[.*?\]\(docs/([\w-]+)\.\w+\)", part, re.MULTILINE)
        lines += ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
    return "\n".join(lines)


def as_text(words: str) -> str:
    """Help text has units such as W/(m^2*K), whose stars Markdown would take for emphasis."""
    return re.sub(r"([*_|<\[$`])", r"\\\1", words)


def argument_row(action: Action) -> str:
    value = action.metavar or action.dest.upper()
    if action.choices:
        value = "{" + ",".join(action.choices) + "}"
    if action.nargs == 0:
        value = ""
    elif action.nargs in ("+", "*"):
        value += " ..."
    spelling = f"{', '.join(action.option_strings)} {value}".strip()
    required = " (required)" if action.option_strings and action.required else ""
    return f"| `{spelling}` | {as_text((action.help or '') % vars(action))}{required} |"


def command_section(name: str, parser: ArgumentParser) -> Iterator[str]:
    example = parser.epilog.removeprefix("example:")
    yield from (f"## `{name}`", "", as_text(parser.description), "")
    yield from ("```sh", inspect.cleandoc(example), "```", "")
    yield from ("| argument | meaning |", "|---|---|")
    # argparse has no public list of a parser's arguments.
    actions = [action for action in parser._actions if action.dest != "help"]
    actions.sort(key=lambda action: (bool(action.option_strings), action.dest in ("json", "quiet")))
    yield from map(argument_row, actions)
    yield ""


def commands() -> str:
    (group,) = (a for a in build_parser()._actions if isinstance(a, _SubParsersAction))
    return "\n".join(line for entry in group.choices.items() for line in command_section(*entry))


def public_methods(kind: type) -> list[str]:
    """Its own methods that have a numpydoc section. The others are for meterbar's own use."""
    return [
        name
        for name in vars(kind)
        if not name.startswith("_")
        and inspect.isroutine(method := getattr(kind, name))
        and "\n---" in inspect.cleandoc(method.__doc__ or "")
    ]


def module_of(value: Any) -> str:
    return "meterbar" if value.__name__ in meterbar.__all__ else value.__module__


def autodoc(value: Any, shows_arguments: bool) -> Iterator[str]:
    yield from ("```{eval-rst}", f".. currentmodule:: {module_of(value)}", "")
    if inspect.isclass(value):
        yield f".. autoclass:: {value.__name__}{'' if shows_arguments else '()'}"
        if methods := public_methods(value):
            yield f"   :members: {', '.join(methods)}"
        if any(value.__base__ in values for values in public_values().values()):
            yield "   :show-inheritance:"
    else:
        yield f".. autofunction:: {value.__name__}"
    yield "```"


def exports(module: ModuleType) -> list[Any]:
    return [getattr(module, name) for name in getattr(module, "__all__", ())]


@cache
def public_values() -> dict[str, list[Any]]:
    """Under the titles of the reference: what `__all__` lists, and the classes that it returns."""
    exported = exports(meterbar)
    functions = [value for value in exported if not inspect.isclass(value)]
    errors = [kind for kind in exported if inspect.isclass(kind) and issubclass(kind, Exception)]
    modules = iter_modules(import_module("meterbar.joints").__path__, "meterbar.joints.")
    joints = [value for module in modules for value in exports(import_module(module.name))]
    returned = (inspect.signature(function).return_annotation for function in functions + joints)
    results = [
        kind
        for kind in dict.fromkeys([*map(resolve_name, FURTHER_CLASSES), *returned])
        if inspect.isclass(kind) and kind.__module__.startswith("meterbar")
    ]
    return {
        "Functions": functions,
        "Rigs and points": [kind for kind in exported if kind not in functions + errors],
        "Results": [kind for kind in results if kind not in exported + joints],
        "Errors": errors,
        "Joint models": joints,
    }


def api() -> str:
    lines = []
    for title, values in public_values().items():
        lines.append(f"## {title}")
        for value in values:
            # Users make only these classes. They receive the others from a function.
            is_made = value is meterbar.Point or title == "Joint models"
            lines += autodoc(value, shows_arguments=is_made)
    return "\n".join(lines)


def link_classes(app: Sphinx, config: Config) -> None:
    config.numpydoc_xref_aliases = {
        value.__name__: f":class:`~{module_of(value)}.{value.__name__}`"
        for values in public_values().values()
        for value in values
        if inspect.isclass(value)
    }


def report_frame() -> str:
    return (
        '<p><a href="fit-report.html">Open the report by itself.</a></p>\n'
        '<iframe class="report" src="fit-report.html" title="The report of a fit"></iframe>'
    )


PARTS = {"commands": commands, "api": api, "report": report_frame}


def fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] = front_page()
    else:
        source[0] = re.sub(r"<!-- generated: (\w+) -->", lambda m: PARTS[m[1]](), source[0])


def setup(app: Sphinx) -> None:
    app.connect("config-inited", link_classes, priority=100)
    app.connect("source-read", fill_in)
