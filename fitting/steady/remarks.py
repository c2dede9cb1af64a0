"""The warnings and notes of a whole fit."""

import math
from collections.abc import Iterator, Sequence

from meterbar.core.errors import suggest
from meterbar.core.warnings import CodedWarning, code_of, has_warning
from meterbar.fitting.steady.group import OWN_MESH, FittedPoint
from meterbar.fitting.steady.states import logged_powers
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig

#: Of Monte Carlo draws. With fewer, each end of a 95 % interval rests on under five.
_ENOUGH_DRAWS = 200


def pointer_to(warning: str) -> CodedWarning:
    """The campaign's warning is said once. A program that reads only the points still sees it."""
    return CodedWarning(code_of(warning), "see the warning of the whole fit.")


def fit_warnings(
    rig: Rig, fitted: Sequence[FittedPoint], draws: int, points: Sequence[Point]
) -> Iterator[CodedWarning]:
    stated = [source for source in rig.parts.sources if source.power is not None]
    unlogged = [
        point.name
        for point in fitted
        if any(source.region not in logged_powers(rig, point.point) for source in stated)
    ]
    if unlogged:
        which = "" if len(unlogged) == len(fitted) else f" for {', '.join(unlogged)}"
        powers = " and ".join(f"{source.power:.4g} W" for source in stated)
        yield CodedWarning(
            "power not logged",
            f"the fit took the rig file's {powers}{which}, as good to"
            f" {100 * rig.uncertainty.power:g} %. If you do not know it so well, set"
            f' {stated[0].key} = "unknown".',
        )
    if rig.parts.form == "mesh":
        yield OWN_MESH
    if 0 < draws < _ENOUGH_DRAWS:
        yield CodedWarning(
            "few draws",
            f"{draws} draws give a 95 % interval that is too narrow, and its uncertainty only to"
            f" {1 / math.sqrt(2 * draws):.0%}. Use {_ENOUGH_DRAWS} or more.",
        )
    samples = [point.sample for point in points if point.sample]
    if rig.references and not rig.references.keys() & samples and not rig.fitted:
        name = next(iter(rig.references))
        hint = suggest(name, samples) if samples else "Give the points a column of sample names."
        yield CodedWarning("reference not found", f"no point's sample is named '{name}'. {hint}")


def fit_notes(rig: Rig, points: Sequence[Point], rests: int, separately: bool) -> Iterator[str]:
    if any(point.trace and has_warning(point.warnings, "not settled") for point in points):
        yield (
            "A point that has not settled is biased by the heat that the rig stores. Fit its log"
            " with --transient, which allows for that."
        )
    if rests:
        yield f"{rests} rest(s) with the heater off served to find the sensors' offsets."
    if known := [point.sample for point in points if point.sample in rig.references]:
        use = "serve only their own fits" if separately else "served to calibrate the rig"
        names = ", ".join(dict.fromkeys(known))
        yield f"Reference samples, whose stated resistances {use}: {names}."
    unknown = [source.key for source in rig.parts.sources if source.power is None]
    if unknown and any(logged_powers(rig, point) for point in points):
        yield f'{unknown[0]} is "unknown", so the power was fitted and the logged one not used.'
