import math

from meterbar.validation.cases.case import Case
from meterbar.validation.cases.joints import joint_cases


def test_every_reference_value_is_reproduced():
    cases = joint_cases()
    assert [case for case in cases if not case.passed] == []
    assert len({case.name for case in cases}) == len(cases) == 162


def test_a_case_has_an_absolute_tolerance_and_nan_fails():
    assert Case("near", 100.0, 100.5, 0.5, "").passed
    assert not Case("far", 100.0, 99.4, 0.5, "").passed
    assert not Case("nan", 100.0, math.nan, math.inf, "").passed
