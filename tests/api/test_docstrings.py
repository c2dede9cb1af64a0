"""Everything public has a numpydoc docstring, and its examples are true."""

import dataclasses
import doctest
import inspect
import pkgutil
import sys
import tomllib
from functools import cached_property
from pathlib import Path

import pytest
from api.public import CALLABLES, MEMBERS, RETURNED, parameters_of
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import meterbar as mb
from meterbar.diagnosis import checks
from meterbar.validation.cases import suite

#: The summary starts on the first line, as in PEP 257. The longer text and See Also are optional.
OPTIONAL = {"GL01", "ES01", "SA01"}
MODULES = sorted({value.__module__ for value in (*CALLABLES.values(), *RETURNED.values())}
    | {owner.__module__ for owner, _ in MEMBERS.values()})  # fmt: skip
EXAMPLES = {
    test.name.removeprefix("meterbar."): test
    for module in MODULES
    for test in doctest.DocTestFinder().find(sys.modules[module])
    if test.examples
}


def faults(name, allowed):
    return [fault for fault in validate(name)["errors"] if fault[0] not in OPTIONAL | allowed]


def test_the_released_names_are_all_found():
    pins = Path(__file__).parents[1] / "release" / "expected" / "signatures.toml"
    released = [pkgutil.resolve_name(name) for name in tomllib.loads(pins.read_text())]
    found = [*CALLABLES.values(), *(getattr(*member) for member in MEMBERS.values())]
    assert [value for value in released if value not in found] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_a_function_has_its_arguments_result_errors_and_an_example(name):
    value = CALLABLES[name]
    # numpydoc would read pydantic's changing signature. The loop below compares the parameters.
    allowed = {"PR01", "PR02"} if value is mb.Rig else set()
    assert faults(f"{value.__module__}.{name}", allowed) == []
    sections, parameters = NumpyDocString(value.__doc__), parameters_of(value)
    assert sections["Raises"] or not parameters
    for names, kind, _ in sections["Parameters"]:
        for parameter in (parameters[part.strip(" *")] for part in names.split(",")):
            has_default = parameter.default is not parameter.empty
            assert ("optional" in kind or "default" in kind) == has_default, parameter.name
            if "default " in kind:
                assert eval(kind.rpartition("default ")[2]) == parameter.default, parameter.name


@pytest.mark.parametrize("name", RETURNED)
def test_a_result_describes_its_attributes(name):
    cls = RETURNED[name]
    # Users do not construct these, so their fields are attributes and not parameters.
    assert faults(f"{cls.__module__}.{name}", {"EX01", "PR01"}) == []
    described = {
        part.strip()
        for owner in cls.__mro__
        if owner.__module__.startswith("meterbar.")
        for names, *_ in NumpyDocString(inspect.getdoc(owner))["Attributes"]
        for part in names.split(",")
    }
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    assert {field.name for field in fields if not field.name.startswith("_")} <= described


@pytest.mark.parametrize("label", MEMBERS)
def test_a_method_or_property_is_described(label):
    owner, name = MEMBERS[label]
    member = getattr(owner, name)
    if isinstance(member, property | cached_property):
        assert inspect.getdoc(member)
    elif member.__doc__ or not hasattr(super(owner, owner), name):  # else it inherits its docstring
        # One that returns an iterator may say what that yields.
        allowed = {"EX01", "RT01"} if NumpyDocString(member.__doc__ or "")["Yields"] else {"EX01"}
        assert faults(f"{owner.__module__}.{label}", allowed) == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_true(name, among_examples, monkeypatch):
    # The tests of `validate` and `doctor` run all their checks. The quick ones show the examples.
    for slow in ("_check_rendering", "_check_solve", "_check_compiler"):
        monkeypatch.setattr(checks, slow, lambda *_: checks._check_cache())
    monkeypatch.setattr(checks, "_check_launchers", list)
    monkeypatch.setattr(suite, "GROUPS", dict([list(suite.GROUPS.items())[-1]]))
    test, report = EXAMPLES[name], []
    assert not any(example.options.get(doctest.SKIP) for example in test.examples)
    test.globs = {"mb": mb}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
