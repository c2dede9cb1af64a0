"""A wrong value in any argument of anything public is an InputError that names the argument.

The functions, their arguments and each argument's documented type are found by introspection.
"""

import datetime
import inspect
import math
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
from api.public import CALLABLES, MEMBERS, METHODS, parameters_of
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpydoc.docscrape import NumpyDocString

import meterbar as mb
from meterbar.joints.coated import Coating, coated_joint
from meterbar.joints.gaps import Gas
from meterbar.joints.network import slab
from meterbar.joints.sheet import SheetSide

pytestmark = pytest.mark.usefixtures("among_examples")
Q = pint.UnitRegistry().Quantity


class Stranger:
    """Of a class that meterbar does not know."""


class OtherUnits(np.ndarray):
    """As astropy's quantities are: an array whose unit numpy would drop."""

    unit = "mm"


def endless_list():
    loop = []
    loop.append(loop)
    return loop


#: No argument takes any of these.
NONSENSE = [
    Stranger(),
    Stranger,
    ...,
    1j,
    b"rig.toml",
    datetime.date(2024, 1, 1),
    np.datetime64("2024-01-01T00:00:00.000000000"),
    Q(3.0, "candela"),
    Q([1.0, 2.0], "candela"),
    np.array([1j, 2j]),
    np.array([2.0, 3.0]).view(OtherUnits),
    [Stranger()],
    [[1.0, 2.0], [3.0]],
    {Stranger(): 1},
    endless_list(),
]
#: More values, each with the documented types that may take it.
OTHERS = [
    ([True, np.True_], "bool"),
    ([math.nan, np.float32("nan"), math.inf, -(10**400)], None),
    ([7.5, np.array(7.5)], "quantit|float"),
    ([Path("no such file")], "path"),
    (["", "a\0b", "x" * 5000], "str|path|^{"),
    ([[], (), np.array([])], "optional|default"),
    ([{"no such key": Stranger()}], None),
    ([pd.DataFrame({"a": [Stranger()]}), pl.DataFrame()], "table"),
    ([slab(1, 1), print], "callable"),
]
LEAVES = st.sampled_from(NONSENSE) | st.binary(min_size=1) | st.complex_numbers() | st.dates()
#: Nonsense at any depth of lists, tuples, mappings and arrays.
NESTED = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, min_size=1, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text("abc.", max_size=3), inner, min_size=1, max_size=2)
        | inner.map(lambda item: pd.Series([item, Stranger()], dtype=object).to_numpy())
    ),
    max_leaves=4,
)

TIN, SIDE = Coating(4e-6, 58.4, 83e6), SheetSide(180, 3e-6, 0.194)
#: A sound value for each argument that has no default, by its name or else by its function's.
SOUND = {
    "rig": lambda: mb.load_rig("cut-bar.toml"),
    "joint": lambda: mb.load_joint("joint-bare.toml"),
    "series": lambda: mb.reduce("sponagle.toml", "log-simulated.csv"),
    **dict.fromkeys(["data", "points", "inspect_log.path"], "cut-bar-measured.csv"),
    **dict.fromkeys(["log", "logs"], "log-simulated.csv"),
    "load_rig.path": "cut-bar.toml",
    "load_joint.path": "joint-bare.toml",
    "write_mesh.path": "unused.vtu",
    "path": "unused.toml",
    "folder": "unused",
    "study": "study.toml",
    "brief": "design.toml",
    "free": "roughness",
    "key": "ambient",
    "settings": {},
    "values": {},
    "temperatures": (320.0, 318.0, 305.0, 303.0),
    "coating": TIN,
    "coatings": {"tin": TIN},
    "layers": {"pad": slab(1e-3, 4)},
    **dict.fromkeys(["side1", "side2"], SIDE),
    **dict.fromkeys(["pressure", "pressures"], 2e5),
    **dict.fromkeys(["hardness", "modulus"], 8e8),
    **dict.fromkeys(["roughness", "thickness", "distance", "jump_distance"], 2e-6),
    **dict.fromkeys(["slope", "spot_size", "accommodation", "emissivity", "area", "jump"], 0.1),
    **dict.fromkeys(["radius", "length", "half_time", "mean_free_path", "prandtl"], 0.5),
    **dict.fromkeys(["conductivity", "conductivity_ratio", "heat_capacity_ratio"], 1.4),
    **dict.fromkeys(["relative_thickness", "separation", "contact_resistance"], 3.0),
    **dict.fromkeys(["temperature", "solid_conductivity", "direct_conductivity"], 300.0),
    **dict.fromkeys(["density", "specific_heat", "generation", "molecular_speed"], 900.0),
    "kinematic_viscosity": 15e-6,
}
#: Optional arguments without which the call would be refused, or would open a window.
NEEDED = {
    **{name: {"conductance": 5e3} for name in ("solve", "converge")},
    "view": {"show": "drawing", "path": "unused.svg"},
    "veziroglu_joint": {"fluid": Gas(0.026, 3e-7)},
}
#: What a function's ``**`` stands for.
KEYWORDS = {
    "rank_coatings": lambda: {
        name: sound("", name) if known.default is known.empty else known.default
        for name, known in parameters_of(coated_joint).items()
        if name not in ("pressure", "coating")
    },
    "Rig": lambda: mb.load_rig("cut-bar.toml").document,
}
#: How to get each class that has methods with arguments of its own. The cheapest come first.
OWNERS = {
    "Rig": SOUND["rig"],
    "Joint": SOUND["joint"],
    "PointList": lambda: mb.read_points("cut-bar-measured.csv", "cut-bar.toml"),
    "Result": lambda: mb.inspect_log("cut-bar-measured.csv"),
    **dict.fromkeys(["Campaign", "Reduction"], SOUND["series"]),
    "Calibration": lambda: mb.calibrate(pl.DataFrame({"T1 (C)": [20], "T2 (C)": [20.1]}), degree=0),
    "Fit": lambda: mb.fit("cut-bar.toml", "cut-bar-measured.csv", accuracy="draft"),
    "Design": lambda: mb.design(
        written(
            'format = 1\nrig = "cut-bar.toml"\nconductance = "5000 W/m2K"\nsample_limit = "60 C"\n'
            'heater_limit = "150 C"\nbounds = { "heater.power" = ["5 W", "9 W"] }'
        )
    ),
}
FUNCTIONS = CALLABLES | METHODS
ARGUMENTS = [
    (label, name) for label, function in FUNCTIONS.items() for name in parameters_of(function)
]


def written(text):
    Path("written.toml").write_text(text)
    return "written.toml"


@cache
def made(maker):
    return maker()


def sound(label, name):
    value = next(SOUND[key] for key in (f"{label}.{name}", name, name.rstrip("12")) if key in SOUND)
    return made(value) if inspect.isfunction(value) else value


@cache
def sound_call(label):
    """The function, and keyword arguments that it takes."""
    function = FUNCTIONS[label]
    if label in METHODS:
        owner, name = MEMBERS[label]
        function = getattr(made(OWNERS[owner.__name__]), name)
    required = {
        name: sound(label, name)
        for name, known in parameters_of(function).items()
        if known.default is known.empty and known.kind is not known.VAR_KEYWORD
    }
    return function, required | NEEDED.get(label, {}) | KEYWORDS.get(label, dict)()


def documented_type(label, name):
    for names, kind, _ in NumpyDocString(inspect.getdoc(FUNCTIONS[label]))["Parameters"]:
        if name in re.findall(r"\w+", names):
            return kind
    raise AssertionError(f"{label} does not describe {name}")


def is_keywords(label, name):
    return parameters_of(FUNCTIONS[label])[name].kind is inspect.Parameter.VAR_KEYWORD


def assert_refused(label, name, wrong):
    function, given = sound_call(label)
    if name in ("joint", "pressure") and "conductance" in parameters_of(function):
        given = given | {"conductance": None, "joint": sound("", "joint"), "pressure": 2e5}
    with pytest.raises(mb.InputError) as error:
        function(**given | {name: wrong})
        pytest.fail(f"{label} took {name}={wrong!r}")
    assert name in str(error.value), wrong
    assert len(str(error.value)) < 1000


@pytest.mark.parametrize(("label", "name"), [a for a in ARGUMENTS if not is_keywords(*a)])
def test_a_value_that_is_not_of_the_documented_type_is_refused(label, name):
    kind = documented_type(label, name)
    wrongs = [*NONSENSE, *([] if re.search("optional|default", kind) else [None])]
    for values, takers in OTHERS:
        wrongs += [] if takers and re.search(takers, kind) else values
    if kind.startswith("{"):
        wrongs += [kind.split('"')[1][:-1], kind.split('"')[1].upper()]
    for wrong in wrongs:
        if (label, name) == ("Coating", "thickness") and wrong is math.inf:
            continue  # a thick layer
        assert_refused(label, name, wrong)


@pytest.mark.parametrize("label", dict(ARGUMENTS))
@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=12,
    phases=[Phase.generate, Phase.shrink],
    suppress_health_check=list(HealthCheck),
)
@given(wrong=NESTED)
def test_nonsense_of_any_shape_is_refused_in_every_argument(label, wrong):
    for name in (name for function, name in ARGUMENTS if function == label):
        for key in KEYWORDS[label]() if is_keywords(label, name) else [name]:
            assert_refused(label, key, wrong)


@pytest.mark.parametrize("name", [name for name in CALLABLES if name not in mb.__all__])
def test_the_sound_arguments_of_a_joint_function_are_taken_unless_they_do_not_broadcast(name):
    function, given = sound_call(name)
    function(**given)
    numbers = [key for key, value in given.items() if isinstance(value, float)][:2]
    if len(numbers) == 2:
        unlike = {key: [given[key]] * count for count, key in enumerate(numbers, 2)}
        with pytest.raises(mb.InputError, match=f"{numbers[0]}.*{numbers[1]}.*broadcast"):
            function(**given | unlike)


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
@given(
    key=st.sampled_from(
        [
            "name",
            "format",
            "ambient",
            "heater",
            "heater.power",
            "bars.hot",
            "sensors.hot",
            "losses.emissivity",
            "stack",
            "fitted",
            "materials.bar.conductivity",
            "uncertainty.sensor_gain",
            "channels.T1",
            "interface.model",
            "mesh",
        ]
    ),
    value=st.recursive(
        st.floats() | st.integers() | st.booleans() | st.none() | st.text(max_size=4) | LEAVES,
        lambda inner: (
            st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
        ),
        max_leaves=5,
    ),
)
def test_any_setting_is_refused_or_gives_a_rig_that_can_be_saved(key, value):
    try:
        rig = sound("", "rig").with_settings({key: value})
    except mb.InputError:
        return
    rig.save("changed.toml")
    assert mb.load_rig("changed.toml").document == rig.document
