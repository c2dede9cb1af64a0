from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from gallery import gallery_rig, small_rig
from random_stacks import random_stack

from meterbar.core.machine.parallel import Alone
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of, typical_conductance
from meterbar.solvers.rom import cache
from meterbar.solvers.rom.model import OutOfRangeError
from meterbar.solvers.rom.ranges import CaseRange
from meterbar.solvers.rom.training import train
from meterbar.solvers.specification import specification_of

RANGES = {
    "conductance": (500, 3e5),
    "losses.lateral": (0.5, 50),
    "losses.top": (5, 5000),
    "losses.sink": (20, 500),
    "materials.al6061.conductivity": (140, 200),
}


def random_cases(rig, count, seed):
    for shares in np.random.default_rng(seed).random((count, len(RANGES))):
        values = {
            key: low * (high / low) ** value
            for (key, (low, high)), value in zip(RANGES.items(), shares, strict=True)
        }
        yield conditions_of(rig, values.pop("conductance"), values)


@pytest.mark.parametrize(
    "cooling", [{}, {"sink.coolant": "5 degC"}, {"sink.temperature": "5 degC"}]
)
def test_the_reduced_model_is_within_a_millikelvin_where_it_was_not_checked(cooling):
    rig = gallery_rig("no guard")[0].with_settings(cooling)
    case_range = CaseRange(random_cases(rig, 300, seed=1))
    model = build_model(specification_of(rig, ACCURACIES["draft"], case_range.extremes()), Alone())
    reduced = train(model, case_range.parameter_range())
    assert reduced.size < 100 and reduced.error < 1e-5
    for case in list(random_cases(rig, 300, seed=1))[100:104]:
        full, (quick,) = model.read(model.solve(case)), reduced.read([case])
        assert quick.sensors == pytest.approx(full.sensors, abs=1e-3)
        assert quick.peak == pytest.approx(full.peak, abs=0.02)
        assert quick.heat_flows == pytest.approx(full.heat_flows, abs=2e-3)
    with pytest.raises(OutOfRangeError, match="interface"):
        reduced.read([replace(case, coefficients={**case.coefficients, "interface": 1e6})])


def test_the_reduced_model_holds_at_every_corner_of_a_wide_box(sponagle):
    ends = [
        conditions_of(sponagle, conductance, {"losses.lateral": lateral, "losses.top": top})
        for conductance, lateral, top in product((300, 1e6), (0.2, 150), (90, 8e4))
    ]
    case_range = CaseRange(ends)
    model = build_model(
        specification_of(sponagle, ACCURACIES["draft"], case_range.extremes()), Alone()
    )
    quick = np.array(
        [value.sensors for value in train(model, case_range.parameter_range()).read(ends)]
    )
    full = np.array([model.read(model.solve(case)).sensors for case in ends])
    assert np.abs(quick - full).max() < 1e-5 * (full - sponagle.ambient).max()


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """A function that asks the cache for a model, and says whether it had to be built."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)

    def ask(rig, highest=1e5):
        case_range, built = CaseRange(conditions_of(rig, value) for value in (1e3, highest)), []
        specification = specification_of(rig, ACCURACIES["draft"], case_range.extremes())
        reduced = cache.cached_model(
            specification,
            case_range.parameter_range(),
            Alone(),
            lambda: built.append(1) or build_model(specification, Alone()),
        )
        return bool(built), reduced.read([conditions_of(rig, 5e3)])[0].sensors

    return ask


def test_the_cache_serves_only_what_it_was_built_for(cached, monkeypatch):
    built, first = cached(small_rig())
    assert built and cached(small_rig(name="renamed")) == (False, first)
    assert not cached(small_rig(heater__power="20 W"))[0]
    assert cached(small_rig(), highest=2e5)[0]
    assert cached(small_rig(sensors__tip_depth="14 mm"))[0]
    assert cached(small_rig(bars__length="60 mm"))[0]
    assert cached(small_rig(losses__top="13 W/m2K"))[0]
    monkeypatch.setattr(cache, "software_digest", lambda: "another release")
    assert cached(small_rig())[0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda value: b"",
        lambda value: value[:500],
        lambda value: value[:3000] + b"\1" * 8 + value[3008:],
    ],
)
def test_a_damaged_cache_is_rebuilt(cached, tmp_path, damage):
    first = cached(small_rig())[1]
    (path,) = (tmp_path / "models").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cached(small_rig()) == (True, pytest.approx(first, abs=1e-9))
    assert not cached(small_rig())[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_stack_with_its_several_loads_is_reduced(seed):
    rig, conductance = random_stack(seed)
    middle = conductance or typical_conductance(rig)
    cases = [conditions_of(rig, middle * factor) for factor in (0.1, 0.3, 1, 3, 10)]
    case_range = CaseRange(cases)
    model = build_model(specification_of(rig, ACCURACIES["draft"], case_range.extremes()), Alone())
    (quick,) = train(model, case_range.parameter_range()).read(cases[1:2])
    full = model.read(model.solve(cases[1]))
    assert quick.sensors == pytest.approx(full.sensors, abs=2e-3)
    assert quick.heat_flows == pytest.approx(full.heat_flows, rel=1e-3, abs=1e-3)


def test_training_ends_on_extreme_contrasts():
    """Steel bars between ends that are all but isothermal, on a fixed temperature."""
    even = {"materials__even__conductivity": "1e6 W/mK", "sink__temperature": "10 degC"}
    rig = small_rig(bars__material="stainless304", heater__material="even", **even)
    rig = rig.with_settings({"sink.material": "even", "heater.power": "1 W"})
    cases = [conditions_of(rig, conductance) for conductance in np.geomspace(100, 1e6, 9)]
    model = build_model(specification_of(rig, ACCURACIES["draft"], cases[::4]), Alone())
    (quick,) = train(model, CaseRange(cases).parameter_range()).read(cases[3:4])
    assert quick.sensors == pytest.approx(model.read(model.solve(cases[3])).sensors, abs=1e-3)
