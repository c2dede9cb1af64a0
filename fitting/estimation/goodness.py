"""Whether a model explains the readings, and which fault would best explain them if not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.fitting.estimation.estimate import Estimate
from meterbar.fitting.estimation.parameters import Prior

#: The test of chi-squared wrongly flags sound readings this often.
LEVEL = 0.01
#: A fault is charged this much chi-squared for each thing that it frees, which chance gives once
#: in twenty times. Faults whose scores differ by less cannot be told apart.
ALIKE = 4.0


@dataclass(frozen=True)
class Goodness:
    chi_squared: float
    #: The readings, less what the parameters without a stated prior took. It need not be whole.
    freedom: float
    #: What would best explain a misfit, the likeliest first. A fit with a suspect has not passed.
    suspects: tuple[str, ...] = ()

    @property
    def p_value(self) -> float | None:
        """None where the fit has no readings to spare for a test."""
        if self.freedom < 0.5 and self.chi_squared < 9:  # three standard deviations
            return None
        return chi_squared_tail(self.chi_squared, max(self.freedom, 1.0))

    @property
    def passed(self) -> bool:
        return not self.suspects and (self.p_value is None or self.p_value >= LEVEL)

    @property
    def verdict(self) -> str:
        return "poor" if not self.passed else "untested" if self.p_value is None else "good"

    def to_dict(self, added_scatter: float = 0.0) -> dict[str, Any]:
        """Under the keys of both `fit` and `joint`."""
        test = {"degrees_of_freedom": self.freedom, "p_value": self.p_value}
        return {
            "goodness_of_fit": {"chi_squared": self.chi_squared, **test}
            | {"passed": self.passed, "suspects": list(self.suspects)},
            "goodness": {"verdict": self.verdict, "chi_square": self.chi_squared, **test}
            | {"added_scatter": added_scatter},
        }


def chi_squared_tail(value: float, freedom: float) -> float:
    """By the incomplete gamma function's series: importing SciPy would double a cached fit's time.

    The series is cut twelve standard deviations past its peak.
    """
    shape, half = freedom / 2, value / 2
    if half <= 0:
        return 1.0
    if half > shape + 12 * math.sqrt(shape) + 40:
        return 0.0
    terms = range(int(max(half - shape, 0) + 12 * math.sqrt(half) + 40))
    head = sum(
        math.exp((shape + n) * math.log(half) - half - math.lgamma(shape + n + 1)) for n in terms
    )
    return max(1 - head, 0.0)


def goodness_of(found: Estimate) -> Goodness:
    """A poor first guess is no misfit, so the weak priors are left out."""
    problem = found.problem
    weak = found.jacobian[problem.weak]
    # A weak prior's parameter takes a reading only as far as the data determine it.
    taken = len(weak) - float(((weak @ found.covariance) * weak).sum())
    without_prior = len(problem.parameters) - len(problem.with_prior)
    misses = found.residuals[~problem.weak]
    freedom = np.isfinite(problem.readings).sum() - without_prior - taken
    return Goodness(float(misses @ misses), float(freedom))


def surprise(found: Estimate) -> float:
    """Minus twice the logarithm of the readings' probability, by Laplace's method.

    Unlike chi-squared, it charges a fit for what it frees and for the noise that it assumes. Only
    its differences between fits of the same readings have a meaning.
    """
    weights = np.diagonal(found.problem.weights, axis1=1, axis2=2)
    freed = -np.linalg.slogdet(found.covariance)[1]
    return float(found.residuals @ found.residuals + freed - 2 * np.log(weights[weights > 0]).sum())


@dataclass(frozen=True, eq=False)
class Explanation:
    """What allowing for one fault would do, to first order."""

    #: The fall in chi-squared, and the number of things that it frees.
    gain: float
    freed: int
    #: The size that the fault would be given, in each of its columns.
    sizes: Floats
    #: (rows,): the change in the residuals, before the other parameters follow.
    change: Floats

    @property
    def score(self) -> float:
        return self.gain - ALIKE * self.freed


def explanations(found: Estimate, faults: Mapping[str, Floats]) -> dict[str, Explanation]:
    """The likeliest first. Each fault is (rows, n): the changes of the rows that it would allow."""
    # A fault may be what holds a measured quantity at its limit.
    measured = [row.prior is Prior.NONE for row in found.problem.parameters]
    jacobian = found.jacobian
    root = found.problem.algebra.inverse_root(jacobian, (found.sides == 0) | measured)
    stacked = np.hstack(list(faults.values()))
    ends = np.cumsum([fault.shape[1] for fault in faults.values()])[:-1]
    absorbed = np.linalg.multi_dot([jacobian, root, root.T, jacobian.T, stacked])
    unexplained = np.split(stacked - absorbed, ends, axis=1)
    tried = {}
    for (name, fault), rest in zip(faults.items(), unexplained, strict=True):
        left, lengths, right = np.linalg.svd(rest, full_matrices=False)
        real = lengths > 1e-7 * np.linalg.norm(fault)  # the others are rounding noise
        along = left[:, real].T @ found.residuals
        sizes = -(along / lengths[real]) @ right[real]
        tried[name] = Explanation(float(along @ along), int(real.sum()), sizes, fault @ sizes)
    return dict(sorted(tried.items(), key=lambda entry: -entry[1].score))
