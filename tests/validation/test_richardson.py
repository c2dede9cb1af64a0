import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from meterbar.validation.convergence.richardson import extrapolate

SIZES = [(4, 2, 1), (9, 1.3, 1), (5.5, 5, 1), (3e-3, 2e-3, 1.5e-3)]


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("order", [0.3, 1, 2, 3.7])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_power_law_gives_back_its_order_and_limit(sizes, order, sign):
    values = [68.9 + sign * (size / sizes[0]) ** order for size in sizes]
    result = extrapolate(sizes, values, safety=3)
    assert result.behaviour == "monotone"
    assert result.order == pytest.approx(order, rel=1e-8)
    assert result.limit == pytest.approx(68.9, rel=1e-9)
    assert result.error == pytest.approx(3 * abs(values[-1] - 68.9), rel=1e-6)
    assert result.gci == pytest.approx(result.error / values[-1])


@pytest.mark.parametrize("sizes", SIZES)
def test_an_error_that_alternates_is_oscillating(sizes):
    values = [
        1 + sign * (size / sizes[0]) ** 2 for sign, size in zip((1, -1, 1), sizes, strict=True)
    ]
    result = extrapolate(sizes, values)
    assert result.behaviour == "oscillating"
    assert result.order == pytest.approx(2)
    assert result.error >= abs(values[-1] - 1)


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("series", [math.log, lambda size: 1 / size, lambda size: -(size**-0.1)])
def test_a_series_without_a_limit_is_diverging(sizes, series):
    result = extrapolate(sizes, [series(size) for size in sizes])
    assert result.behaviour == "diverging"
    assert math.isnan(result.order) and math.isnan(result.limit)
    assert result.error == result.gci == math.inf


@pytest.mark.parametrize(
    "values", [(1, 2, 0), (1, 2, 1), (1, 1, 2), (1, math.nan, 2), (math.inf, 2, 1)]
)
def test_a_swing_that_does_not_shrink_or_a_failed_solve_is_diverging(values):
    assert extrapolate((4, 2, 1), values).behaviour == "diverging"


@pytest.mark.parametrize("sizes", [(1, 2, 4), (2, 2, 1), (2, 1, 0)])
def test_sizes_that_do_not_fall_prove_nothing(sizes):
    assert extrapolate(sizes, (1.16, 1.04, 1.01)).behaviour == "diverging"


@pytest.mark.parametrize("values", [(0, 0, 0), (340, 340, 340), (340, 340 + 1e-13, 340 - 2e-13)])
def test_changes_at_rounding_level_are_flat(values):
    result = extrapolate((4, 2, 1), values)
    assert (result.behaviour, result.limit) == ("flat", values[-1])
    assert result.error < 1e-12 and result.gci < 1e-12


def test_a_series_that_has_arrived_has_no_error():
    result = extrapolate((4, 2, 1), (3, 2, 2))
    assert (result.behaviour, result.limit, result.error) == ("monotone", 2, 0)


finite = st.floats(allow_nan=False, allow_infinity=False)


@given(st.tuples(finite, finite, finite), st.tuples(finite, finite, finite))
@example((1, 2, 3), (1.5e308, 1.5e308, 1.5e308))
def test_any_finite_input_gets_an_answer(sizes, values):
    result = extrapolate(sorted(map(abs, sizes), reverse=True), values)
    assert result.error >= 0 and result.gci >= 0
    assert math.isnan(result.limit) == (result.behaviour == "diverging")
