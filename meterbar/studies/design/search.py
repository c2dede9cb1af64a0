"""The search of a design's bounds, on the surrogate."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import InputError
from meterbar.studies.design.placement import PLACEMENT
from meterbar.studies.design.specification import POWER, DesignSpecification
from meterbar.studies.design.surrogate import Surrogate

#: A value for each listed key, and a share of its range for each bounded one.
State = dict[str, Any]
#: The shares of its range at which a key that needs a new mesh is tried.
_COARSE = (0.0, 0.5, 1.0)
#: COBYQA's first and last steps, as shares of the ranges: the first reaches near their ends, and
#: the last is half a millimetre of a 50 mm bar. On three designs it needed 27 to 60 evaluations,
#: where Powell's method needed 134 to 183, and Nelder-Mead stopped up to 6 % short.
_FIRST_STEP, _LAST_STEP = 0.4, 0.01
#: Evaluations for each variable, several times what those designs needed.
_MOST_EVALUATIONS = 60
#: A move must cut the error by this share, which is about the surrogate's own error.
_WORTHWHILE = 1e-3
#: In K, how far under the limits the search stays where no power can be trimmed afterwards: the
#: error of a draft mesh on a rise of 100 K.
_MARGIN = 0.2
#: The cost of each kelvin over a limit, and of an impossible rig. The cost is otherwise the error's
#: logarithm, so a kelvin weighs as a factor of 20, which is more than it could gain.
_PER_KELVIN, _IMPOSSIBLE = 3.0, 1e6


class Search:
    """Tries each value of the listed and the costly keys in turn. For each, SciPy's COBYQA finds
    the best values of the continuous keys."""

    def __init__(self, specification: DesignSpecification, surrogate: Surrogate) -> None:
        self._specification, self._surrogate = specification, surrogate
        spans, file = specification.spans, specification.file
        coarse = {key: _COARSE for key in spans if key in surrogate.costly}
        self._listed: dict[str, Any] = file.choices | coarse
        self._continuous = [key for key in spans if key not in coarse]
        self._continuous += PLACEMENT if file.sensors else ()
        self._continuous += [POWER] if specification.powers else []

    def best(self, report: Callable[[int, int], None]) -> dict[str, Any]:
        """The settings of the best design that was found.

        `report` hears how many combinations of the listed keys have been tried, and how many are
        still to try. The second number grows when the search finds a better design.
        """
        specification = self._specification
        state: State = dict.fromkeys([*specification.spans, *self._continuous], 0.5)
        state |= {key: values[0] for key, values in specification.file.choices.items()}
        tried = {self._listed_part(state)}
        report(0, 1 + self._untried(state, tried))
        state, cost = self._polished(state)
        # Each round but the last tries a new combination, so there are no more than of those.
        for _ in range(math.prod(map(len, self._listed.values()))):
            start = cost
            for key, values in self._listed.items():
                for value in values:
                    if (part := self._listed_part(state | {key: value})) not in tried:
                        report(len(tried), self._untried(state, tried))
                        tried.add(part)
                        candidate, its_cost = self._polished(state | {key: value})
                        if its_cost < cost - _WORTHWHILE:
                            state, cost = candidate, its_cost
            if cost == start:
                break
        if cost >= _IMPOSSIBLE:
            raise InputError(
                f"{specification.source}: bounds: no possible rig was found in them. Narrow them."
            )
        # COBYQA may stop just short of a bound, where the cost is nearly flat.
        if POWER in state and self._cost(state | {POWER: 1.0}) <= cost:
            state[POWER] = 1.0
        return self._choice(state)

    def _polished(self, state: State) -> tuple[State, float]:
        from scipy.optimize import minimize

        best = state, self._cost(state)

        def cost(shares: Floats) -> float:
            nonlocal best
            candidate = state | dict(zip(self._continuous, shares.clip(0, 1).tolist(), strict=True))
            found = self._cost(candidate)
            best = (candidate, found) if found < best[1] else best
            return found

        if count := len(self._continuous):
            options = {
                "initial_tr_radius": _FIRST_STEP,
                "final_tr_radius": _LAST_STEP,
                "maxfev": _MOST_EVALUATIONS * count,
            }
            # From the middle, because COBYQA would move a start that is near a bound.
            minimize(
                cost, np.full(count, 0.5), method="COBYQA", bounds=[(0, 1)] * count, options=options
            )
        return best

    def _untried(self, state: State, tried: set[str]) -> int:
        others = (state | {key: value} for key, values in self._listed.items() for value in values)
        return len(set(map(self._listed_part, others)) - tried)

    def _listed_part(self, state: State) -> str:
        return repr([state[key] for key in self._listed])

    def _choice(self, state: State) -> dict[str, Any]:
        return state | {
            key: span.value_at(state[key]) for key, span in self._specification.spans.items()
        }

    def _cost(self, state: State) -> float:
        score = self._surrogate.score(self._choice(state))
        if not score or not math.isfinite(error := score.worst.total_error):
            return _IMPOSSIBLE
        excess = score.excess + (0.0 if self._specification.powers else _MARGIN)
        return math.log(max(error, math.ulp(1.0))) + _PER_KELVIN * max(excess, 0.0)
