"""Rigs of other shapes, sizes and materials, as changes to the example rigs. All are assumed."""

from pathlib import Path

from meterbar.rig.description import load_rig

EXAMPLES = Path(__file__).parent.parent / "meterbar" / "examples"
HOLES = {"diameter": "1.6 mm", "depth": "12 mm", "material": "macor"}
NO_CARTRIDGES = {"heater.cartridges": None}

#: Name: (example, settings, conductance in W/(m²K)).
GALLERY = {
    "thesis": ("sponagle", {}, 4900),
    "thesis with holes": ("sponagle-holes", {}, 57000),
    "cut bar": ("cut-bar", {}, 1514),
    "bare": ("sponagle", {"jacket": None, "guard": None, "losses.top": "12 W/m2K"}, 2000),
    "no guard": ("sponagle", {"guard": None, "losses.top": "10 W/m2K", **NO_CARTRIDGES}, 900),
    "round, jacketed": (
        "sponagle",
        {"bars.diameter": "25 mm", "heater.diameter": "40 mm", "sink.diameter": "60 mm"}
        | {"losses.sink": "60 W/m2K", **NO_CARTRIDGES},
        8000,
    ),
    "round, with bores": (
        "sponagle",
        {"bars.diameter": "25 mm", "heater.diameter": "44 mm", "sink.diameter": "60 mm"}
        | {"sensors.holes": HOLES, "sensors.tip_depth": "12 mm", "sensors.element_length": "5 mm"},
        20000,
    ),
    "round bars, square heater": (
        "sponagle",
        {"bars.diameter": "25.4 mm", "sink.width": "100 mm", "sink.depth": "30 mm"},
        4900,
    ),
    "copper, liquid cooled": (
        "sponagle",
        {"bars.material": "copper", "heater.material": "copper", "heater.power": "100 W"}
        | {"sink.temperature": "15 degC", "sink.material": "copper"},
        30000,
    ),
    "steel, with contacts": (
        "sponagle",
        {"bars.material": "stainless304", "heater.power": "4 W", "losses.heater_leak": "0.01 W/K"}
        | {"contacts.heater": "3000 W/m2K", "contacts.sink": "5000 W/m2K"},
        500,
    ),
    "jacket on the bars": (
        "sponagle",
        {"heater.width": "25.4 mm", "heater.depth": "25.4 mm", "jacket.thickness": "10 mm"}
        | {"contacts.heater": "8000 W/m2K", **NO_CARTRIDGES},
        4900,
    ),
    "thin jacket, wide sink": (
        "sponagle",
        {"jacket.thickness": "3 mm", "sink.width": "90 mm", "sink.depth": "70 mm"}
        | {"losses.top": "300 W/m2K", "sink.area_factor": 3, "losses.sink": "8 W/m2K"},
        4900,
    ),
    "oblong, unequal bars": (
        "sponagle",
        {"bars.hot.width": "30 mm", "bars.depth": "18 mm", "bars.cold.length": "45 mm"}
        | {"jacket.gap_material": "superwool", "heater.depth": "34 mm", "guard.material": "ptfe"},
        3000,
    ),
    "small": (
        "sponagle",
        {"bars.width": "10 mm", "bars.depth": "10 mm", "bars.material": "copper"}
        | {"heater.width": "16 mm", "heater.depth": "16 mm", "heater.power": "6 W"}
        | {"sensors.tip_depth": "5 mm", "sensors.element_length": "2 mm", **NO_CARTRIDGES},
        15000,
    ),
    "thin guard": ("sponagle", {"guard.thickness": "1 mm"}, 4900),
    "thick jacket": ("sponagle", {"jacket.thickness": "80 mm"}, 4900),
    "long bars": ("sponagle", {"bars.length": "200 mm"}, 4900),
    "small sink": ("sponagle", {"sink.width": "25.4 mm", "sink.depth": "25.4 mm"}, 4900),
    "cold top": ("sponagle", {"losses.top": "1e5 W/m2K", "heater.power": "20 W"}, 4900),
    "layer": ("sponagle", {"interface.model": "layer"}, 4900),
    "graphite bars": (
        "sponagle",
        {"materials.g.conductivity": {"axial": "150 W/mK", "lateral": "8 W/mK"}}
        | {"bars.material": "g"},
        4900,
    ),
}


def gallery_rig(name):
    """The rig and its conductance."""
    example, settings, conductance = GALLERY[name]
    return load_rig(EXAMPLES / f"{example}.toml", settings), conductance


def small_rig(**more):
    """A bare, square rig that solves in a fraction of a second. Write ``a.b`` as ``a__b``."""
    settings = {"jacket": None, "guard": None, "losses.top": "12 W/m2K", **NO_CARTRIDGES}
    changes = {key.replace("__", "."): value for key, value in more.items()}
    return load_rig(EXAMPLES / "sponagle.toml", settings | changes)


def ideal_rig(**more):
    """One column, heated at its top and cooled by an isothermal sink, with no other loss."""
    column = {
        f"{part}__{side}": "25.4 mm" for part in ("heater", "sink") for side in ("width", "depth")
    }
    losses = {"losses__lateral": "0 W/m2K", "losses__top": "0 W/m2K", "losses__sink": "200 W/m2K"}
    even = {"sink__material": "solid", "materials__solid__conductivity": "1e7 W/mK"}
    return small_rig(**column | losses | even | more)
