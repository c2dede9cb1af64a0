"""Whatever the numbers, a model gives finite values or an InputError."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterbar.core.errors import InputError
from meterbar.joints.bare import bare_joint
from meterbar.joints.files.curve import predict_joint
from meterbar.joints.files.description import load_joint

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NAMES = ["bare", "coated", "sheet", "veziroglu", "stack", "flash", "cylinder"]
FACTORS = st.one_of(st.just(0.0), st.floats(-1, 1), st.floats(-20, 20)).map(lambda x: 10**x)
PRESSURES = st.floats(-30, 12).map(lambda x: 10**x)


@pytest.fixture(scope="module", params=NAMES)
def joint(request, examples):
    return load_joint(examples / f"joint-{request.param}.toml")


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(factors=st.lists(FACTORS, min_size=20, max_size=20), pressure=PRESSURES)
def test_any_joint_is_finite_or_refused(joint, factors, pressure):
    scaled = zip(joint.values().items(), factors, strict=False)
    try:
        changed = joint.with_values({key: value * factor for (key, value), factor in scaled})
        curve = predict_joint(changed, [pressure])
    except InputError as error:
        assert str(joint.source) in str(error)
        return
    json.dumps(curve.to_dict(), allow_nan=False)
    assert curve.conductances[0] > 0
    assert min(curve.contact + curve.gap + curve.bulk_resistance) >= 0


def test_every_pressure_up_to_the_refusal_is_finite(joint):
    low, high = 1.0, 1e12
    for _ in range(60):
        middle = np.sqrt(low * high)
        try:
            assert 0 < joint.network(middle).conductance < np.inf
            low = middle
        except InputError:
            high = middle
    assert low > 4e5


@pytest.mark.parametrize("wrong", [0, -1, np.nan, np.inf, 1e300, 1e-300, None, "2 W"])
@pytest.mark.parametrize("key", ["pressure", "roughness", "slope", "hardness", "conductivity1"])
def test_a_meaningless_argument_is_named(key, wrong):
    values = {"pressure": 1e6, "roughness": 1e-6, "slope": 0.1, "hardness": 1e9}
    values |= {"conductivity1": 20, "conductivity2": 190}
    with pytest.raises(InputError, match=f"^{key}: "):
        bare_joint(**values | {key: wrong})
