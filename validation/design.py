"""`design`: the rig, within given bounds, on which the 1-D formula's worst total error is least."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from meterbar.fitting.measured import COVERAGE
from meterbar.geometry.plan import ACCURACIES
from meterbar.rig import units
from meterbar.rig.description import Rig
from meterbar.rig.errors import ComputationError, InputError
from meterbar.rig.files import PathLike
from meterbar.rig.parallel import world
from meterbar.rig.progress import progress, quietly
from meterbar.rig.results import Result, Summary, Table, figure
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.readings import Readings
from meterbar.solvers.recipe import recipe_of
from meterbar.validation.brief import PLACEMENT, Brief, load_brief
from meterbar.validation.surrogate import Score, Surrogate, allowed_power, score_of

Choice = dict[str, Any]
#: The shares of its range at which a key that needs a new mesh is tried.
_COARSE = (0.0, 0.5, 1.0)
#: The steps of the search over the other keys, as shares of their ranges.
_STEPS = (0.5, 0.25, 0.1, 0.04)
#: A move must cut the error by this share, so that the search ends.
_WORTHWHILE = 1e-3
#: In K, how far under a limit the power is set: the mesh's own error.
_MARGIN = 0.05


@dataclass(frozen=True)
class Lever:
    """One thing that the design may change."""

    name: str
    before: str
    after: str
    #: The worst total error with only this put back as it was. NaN if that rig is impossible.
    error_without: float


@dataclass(frozen=True, eq=False)
class Design(Result):
    command = "design"

    _brief: Brief = field(repr=False)
    #: The designed rig.
    rig: Rig = field(repr=False)
    #: Both by full solves.
    _before: Score
    _after: Score
    #: What matters most comes first.
    levers: tuple[Lever, ...]

    @property
    def total_error(self) -> float:
        """The worst over the target range: the 1-D bias and the 95 % uncertainty together."""
        return self._after.worst.total_error

    @property
    def ok(self) -> bool:
        return self._after.excess == 0

    def save_rig(self, path: PathLike) -> None:
        self.rig.save(
            path, f"Designed from {self._brief.source.name}. Its performance is simulated."
        )

    def _write_extras(self, folder: Path) -> None:
        self.save_rig(folder / "designed-rig.toml")

    def to_dict(self) -> dict[str, Any]:
        return {
            "before": _figures(self._before),
            "after": _figures(self._after),
            "improvement": self._before.worst.total_error / self.total_error,
            "within_limits": self.ok,
            "ranking": self._rows(),
            "rig": self.rig.document,
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "key": it.name,
                "before": it.before,
                "after": it.after,
                "total_error_95_without": it.error_without,
            }
            for it in self.levers
        ]

    def _summary(self) -> Summary:
        before, after = self._before, self._after
        scores = [
            (
                name,
                f"{it.worst.total_error:.2%}",
                f"{it.worst.bias:+.2%}",
                f"{COVERAGE * it.worst.uncertainty:.2%}",
                f"{it.power:.4g}",
                *(f"{t - units.ZERO_CELSIUS:.1f}" for t in (it.sample, it.peak)),
            )
            for name, it in (("as it was", before), ("designed", after))
        ]
        levers = [
            (it.name, it.before, it.after, figure(it.error_without, ".2%")) for it in self.levers
        ]
        floor = COVERAGE * self.rig.uncertainty.bar_conductivity
        return Summary(
            f"{self._brief.file.name or self._brief.source.name}: design, simulated",
            f"The worst total error falls from {before.worst.total_error:.1%} to"
            f" {self.total_error:.1%},"
            f" by a factor of {before.worst.total_error / self.total_error:.1f}, with the sample at"
            f" {after.sample - units.ZERO_CELSIUS:.1f} °C.",
            [
                Table(
                    "Confirmed by full solves",
                    (
                        "rig",
                        "total error",
                        "bias",
                        "95 % uncertainty",
                        "W",
                        "sample (°C)",
                        "peak (°C)",
                    ),
                    scores,
                ),
                Table(
                    "What matters most", ("key", "was", "now", "total error if put back"), levers
                ),
            ],
            []
            if self.ok
            else [
                f"too hot: even the coolest design passes a limit by {after.excess:.1f} K. Allow"
                " less power or more cooling."
            ],
            [
                f"The bars' conductivity alone gives {floor:.1%} at 95 %, which no design removes.",
                "With -o DIR the rig is written to DIR/designed-rig.toml.",
            ],
        )


def design(brief: PathLike, *, settings: Mapping[str, Any] | None = None) -> Design:
    """Search a design file's bounds, and confirm the result with full solves.

    The search moves one key at a time, so its optimum is a local one. `settings` change the
    file's rig, as in `Rig.with_settings`. Under MPI every rank calls this.
    """
    loaded = load_brief(brief, settings or {})
    surrogate = Surrogate(loaded)
    progress("Solving the rig as it is")
    readings = _solved(loaded, loaded.rig)[0]
    before = score_of(loaded, loaded.rig, readings)
    if loaded.rig.sensors.holes:
        surrogate.learn({}, readings[-1])
    choice = _Search(loaded, surrogate).best()
    found = surrogate.score(choice, loaded.powers)
    assert found
    progress("Confirming the design with full solves")
    readings, rig = _solved(loaded, loaded.rig_of(choice), found.power)
    rig = rig.with_settings({"fitted": None})  # those values belonged to another rig
    after = score_of(loaded, rig, readings)
    # The levers are judged on the surrogate, and shifted to agree with the full solve.
    levers = _levers(
        loaded, surrogate, choice, rig, after.worst.total_error - found.worst.total_error
    )
    ranked = sorted(levers, key=lambda it: -it.error_without if it.error_without > 0 else 0)
    return Design(loaded, rig, before, after, tuple(ranked))


class _Search:
    """Pattern search over the cheap keys, inside a coordinate search over the costly ones."""

    def __init__(self, brief: Brief, surrogate: Surrogate) -> None:
        self._brief, self._surrogate = brief, surrogate
        self._shares = [*brief.spans, *(PLACEMENT if brief.file.sensors else ())]

    def best(self) -> Choice:
        brief = self._brief
        state: Choice = dict.fromkeys(self._shares, 0.5) | {
            key: it[0] for key, it in brief.file.choices.items()
        }
        state, rank = self._polished(state)
        tried = {self._costly_part(state)}
        while True:
            start = rank
            for key in sorted(self._surrogate.costly, key=lambda it: it not in brief.file.choices):
                for value in brief.file.choices.get(key, _COARSE):
                    if (part := self._costly_part(state | {key: value})) not in tried:
                        tried.add(part)
                        candidate, its_rank = self._polished(state | {key: value})
                        if _is_better(its_rank, rank):
                            state, rank = candidate, its_rank
            if rank == start:
                break
        if rank[0] == math.inf:
            raise InputError(
                f"{brief.source}: bounds: no possible rig was found in them. Narrow them."
            )
        return self._choice(state)

    def _polished(self, state: Choice) -> tuple[Choice, tuple[float, float]]:
        rank = self._rank(state)
        for step in _STEPS:
            start = None
            while rank != start:
                start = rank
                for key, value in self._moves(state, step):
                    if value != state[key] and _is_better(
                        its := self._rank(state | {key: value}), rank
                    ):
                        state, rank = state | {key: value}, its
        return state, rank

    def _moves(self, state: Choice, step: float) -> list[tuple[str, Any]]:
        moves = [
            (key, value) for key, values in self._brief.file.choices.items() for value in values
        ]
        moves += [
            (key, min(max(state[key] + it, 0.0), 1.0))
            for key in self._shares
            for it in (step, -step)
        ]
        return [move for move in moves if move[0] not in self._surrogate.costly]

    def _costly_part(self, state: Choice) -> str:
        return repr([state[key] for key in self._surrogate.costly])

    def _choice(self, state: Choice) -> Choice:
        return state | {key: span.at(state[key]) for key, span in self._brief.spans.items()}

    def _rank(self, state: Choice) -> tuple[float, float]:
        score = self._surrogate.score(self._choice(state), self._brief.powers)
        return score.rank if score else (math.inf, math.inf)


def _is_better(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] < other[0] or (one[0] == other[0] and one[1] < other[1] * (1 - _WORTHWHILE))


def _solved(brief: Brief, rig: Rig, power: float | None = None) -> tuple[list[Readings], Rig]:
    """Full solves at each target. Given a first guess, the power is set just under the limits."""
    with quietly():
        cases = [conditions_of(rig, it) for it in brief.conductances]
        model = recipe_of(rig, ACCURACIES["normal"], cases).assemble(world())

    def at(watts: float) -> tuple[list[Readings], Rig]:
        powered = rig.with_settings({"heater.power": f"{watts:.5g} W"})
        return [
            model.read(model.solve(conditions_of(powered, it))) for it in brief.conductances
        ], powered

    if power is None:
        return [model.read(model.solve(case)) for case in cases], rig
    earlier, (readings, powered) = at(0.9 * power)[0], at(power)
    for _ in range(8):  # the secant method: one step, unless the rig is nonlinear
        wanted = min(
            max(allowed_power(brief, earlier, readings, _MARGIN), brief.powers[0]), brief.powers[1]
        )
        if math.isclose(wanted, readings[0].power, rel_tol=2e-4):
            return readings, powered
        earlier, (readings, powered) = readings, at(wanted)
    raise ComputationError("The design's power did not settle. Check the conductivity tables.")


def _levers(
    brief: Brief, surrogate: Surrogate, choice: Choice, rig: Rig, shift: float
) -> Iterator[Lever]:
    def without(keys: Sequence[str], powers: tuple[float, float]) -> float:
        score = surrogate.score({key: it for key, it in choice.items() if key not in keys}, powers)
        return score.worst.total_error + shift if score else math.nan

    names = {key: (key,) for key in (*brief.spans, *brief.file.choices)}
    for name, keys in (names | ({"sensors.hot": PLACEMENT} if brief.file.sensors else {})).items():
        label = "sensor positions" if keys == PLACEMENT else name
        yield Lever(
            label, _written(brief.rig, name), _written(rig, name), without(keys, brief.powers)
        )
    if brief.powers[0] < brief.powers[1]:
        stated = (brief.rig.heater.power,) * 2
        yield Lever(
            "heater.power",
            _written(brief.rig, "heater.power"),
            _written(rig, "heater.power"),
            without((), stated),
        )


def _written(rig: Rig, key: str) -> str:
    value: Any = rig.document
    for part in key.split("."):
        value = value.get(part, "none") if isinstance(value, dict) else value
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _figures(score: Score) -> dict[str, float]:
    return score.worst.to_dict() | {
        "conductance_W_m2K": score.worst.conductance,
        "power_W": score.power,
        "sample_C": score.sample - units.ZERO_CELSIUS,
        "peak_C": score.peak - units.ZERO_CELSIUS,
    }
