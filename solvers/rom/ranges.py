"""The range of coefficients and loads that a mesh and its reduced-order model must serve."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from meterbar.solvers.conditions import Conditions

#: Building and checking a reduced-order model costs about as much as this many factorisations.
FEW = 4
#: An axis is logarithmic. One that starts at zero is sampled from this share of its top.
_NEARLY_ZERO = 1e-3

#: Terms that move together, each with its lowest and highest coefficient.
Axis = tuple[tuple[str, float, float], ...]


class Load(NamedTuple):
    """One watt in a region, or one kelvin of difference beyond or along some boundary terms."""

    kind: Literal["powers", "surroundings", "tilts"]
    names: tuple[str, ...]


@dataclass(frozen=True)
class ParameterRange:
    #: The nominal value of every term's coefficient, and the only value of those on no axis.
    centre: tuple[tuple[str, float], ...]
    #: Served from end to end, in any combination.
    axes: tuple[Axis, ...]
    #: The solution is linear in these, so any amount of each is served.
    loads: tuple[Load, ...]
    #: Small uncertainties, which are seldom all at their ends. Their ends are factors on the
    #: coefficient that the other axes give.
    uncertain: tuple[Axis, ...] = ()
    #: The regions whose conductivity follows a table, each with its highest value over its lowest.
    tables: tuple[tuple[str, float], ...] = ()

    def middle(self) -> dict[str, float]:
        """The geometric middle of each axis. It is the best preconditioner for both ends."""
        entries = (entry for axis in self.axes for entry in axis)
        return dict(self.centre) | {name: (a * b) ** 0.5 for name, a, b in entries if a > 0}

    def limits(self) -> dict[str, tuple[float, float]]:
        limits = {name: (value, value) for name, value in self.centre}
        limits |= {name: (low, high) for axis in self.axes for name, low, high in axis}
        for name, low, high in (entry for axis in self.uncertain for entry in axis):
            limits[name] = limits[name][0] * low, limits[name][1] * high
        return limits

    def at(self, shares: Sequence[float], uncertain: Sequence[float]) -> dict[str, float]:
        """The coefficients at these shares of `axes` and of `uncertain`."""
        coefficients = dict(self.centre)
        for share, axis in zip(shares, self.axes, strict=True):
            coefficients |= {name: _between(low, high, share) for name, low, high in axis}
        for share, axis in zip(uncertain, self.uncertain, strict=True):
            for name, low, high in axis:
                coefficients[name] *= _between(low, high, share)
        return coefficients


def _between(low: float, high: float, share: float) -> float:
    return high * ((low or high * _NEARLY_ZERO) / high) ** (1 - share) if share else low


class CaseRange:
    """The least range that holds some cases, found without keeping them."""

    def __init__(self, cases: Iterable[Conditions] = ()) -> None:
        #: For each term: its lowest and highest coefficient, and a hash of all its values.
        self._seen: dict[str, tuple[float, float, int]] = {}
        #: For each boundary term: whether its surroundings ever differ from the reference
        #: temperature, and a hash of all the differences.
        self._differences: dict[str, tuple[bool, int]] = {}
        self._loads: dict[Load, None] = {}
        #: The first few that differ in their coefficients.
        self.examples: list[Conditions] = []
        self.count, self.linear = 0, True
        for case in cases:
            self.add(case)

    def add(self, case: Conditions) -> None:
        for name, value in case.coefficients.items():
            low, high, history = self._seen.get(name, (value, value, 0))
            self._seen[name] = min(low, value), max(high, value), hash((history, value))
        for name, kelvin in case.surroundings.items():
            differs, history = self._differences.get(name, (False, 0))
            difference = kelvin - case.reference
            self._differences[name] = differs or difference != 0, hash((history, difference))
        self._loads |= dict.fromkeys(Load("powers", (region,)) for region in case.powers)
        self._loads |= dict.fromkeys(Load("tilts", (name,)) for name in case.tilts)
        self.count += 1
        self.linear &= case.linear
        known = any(case.coefficients == example.coefficients for example in self.examples)
        if len(self.examples) < FEW and not known:
            self.examples.append(case)

    def parameter_range(self) -> ParameterRange:
        axes: dict[int, list[tuple[str, float, float]]] = {}
        centre = []
        for name, (low, high, history) in self._seen.items():
            centre.append((name, (low * high) ** 0.5 if 0 < low < high else high))
            if low < high:
                axes.setdefault(history, []).append((name, low, high))
        together: dict[int, list[str]] = {}
        for name, (differs, history) in self._differences.items():
            if differs:
                together.setdefault(history, []).append(name)
        loads = (*self._loads, *(Load("surroundings", tuple(names)) for names in together.values()))
        return ParameterRange(tuple(centre), tuple(map(tuple, axes.values())), loads)

    def extremes(self) -> list[Conditions]:
        """Cases for a mesh to be graded for: the faces' coefficients high, on any conductivity."""
        if len(self.examples) < FEW:
            return self.examples
        first = self.examples[0]
        low = {name: seen[0] for name, seen in self._seen.items()}
        high = {name: seen[1] for name, seen in self._seen.items()}
        mixed = low | {name: high[name] for name in first.surroundings}
        return [replace(first, coefficients=chosen) for chosen in (low, high, mixed)]
