"""Fit a joint model's parameters to a measured pressure series."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from meterbar.core import arguments
from meterbar.core.errors import InputError, suggest
from meterbar.core.results import Result
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.estimation.estimate import DETERMINED, TRADING
from meterbar.fitting.joints.result import JointFit, JointParameter, shown
from meterbar.fitting.joints.search import JointEstimate, search
from meterbar.fitting.joints.series import SeriesLike, read_series
from meterbar.joints.arguments import Array
from meterbar.joints.files.curve import predict_joint
from meterbar.joints.files.description import Joint, as_joint

_CURVE_POINTS = 100


def fit_joint(joint: Joint | PathLike, series: SeriesLike, free: Iterable[str]) -> JointFit:
    """Fit numbers of a joint file to a measured pressure series.

    The fit is generalised least squares in resistance, with the series' correlations. The pressures
    and the joint's other values are taken as exact.

    Parameters
    ----------
    joint : Joint or path
        Its values are the start of the fit.
    series : Reduction, Fit, dict or path
        A result of `reduce` or `fit` whose points have pressures, its dict, or its JSON file.
    free : str or iterable of str
        The dotted keys to fit. The end of a key is enough where that leaves no doubt, as in
        ``"modulus"``.

    Returns
    -------
    JointFit
        The ``parameters`` in SI with their standard uncertainties, and the fitted ``joint``.

    Raises
    ------
    InputError
        If a key is unknown, or the series has fewer usable points than there are keys.

    Examples
    --------
    >>> series = mb.reduce("sponagle.toml", "log-simulated.csv")
    >>> result = mb.fit_joint("joint-bare.toml", series, "roughness")
    >>> result.parameters["roughness"].determined
    True
    """
    joint = as_joint(joint)
    if arguments.is_path(series):
        series = arguments.path("series", series)
    elif not isinstance(series, Result | Mapping):
        fix = "Give the result of reduce or fit, its to_dict(), or the path of its JSON file."
        raise arguments.refusal("series", series, "a pressure series", fix)
    keys, data = _free_keys(joint, arguments.keys("free", free, "roughness")), read_series(series)
    if len(data.pressure) < len(keys):
        raise InputError(
            f"{data.source}: points: {len(data.pressure)} usable, too few for {len(keys)} unknowns."
            " Measure at more pressures, or free fewer keys."
        )
    start = np.array([joint.values()[key] for key in keys])

    def moved(logs: Array) -> Joint:
        return joint.with_values(dict(zip(keys, start * np.exp(logs), strict=True)))

    @lru_cache(maxsize=32)  # the search asks for a point again when it wants its slopes
    def resistance(*logs: float) -> Array:
        network = moved(np.array(logs)).network(data.pressure)
        return np.broadcast_to(network.resistance, data.pressure.shape)

    estimate = search(lambda logs: resistance(*logs), keys, data)
    values = start * np.exp(estimate.logs)
    determined = (estimate.u_logs <= DETERMINED) & ~estimate.at_edge
    warnings = list(data.warnings)
    if stopped := ", ".join(compress(keys, estimate.at_edge)):
        warnings.append(
            CodedWarning(
                "at the model's edge",
                f"the fit stopped where {stopped} can go no further and keep a"
                " meaning. Check the fixed values, or leave out the highest pressures.",
            )
        )
    if estimate.rival is not None:
        determined &= abs(estimate.rival - estimate.logs) <= 3 * estimate.u_logs
        rival = zip(keys, start * np.exp(estimate.rival), strict=True)
        listed = ", ".join(f"{key} = {shown(key, value)}" for key, value in rival)
        warnings.append(CodedWarning("two solutions", f"{listed} fits about as well."))
    if not estimate.converged:
        warnings.append(
            CodedWarning("not converged", "start from better values, or free fewer keys.")
        )

    fitted = moved(estimate.logs)
    at_points = predict_joint(fitted, data.pressure.tolist())
    span = np.geomspace(data.pressure.min(), data.pressure.max(), _CURVE_POINTS)
    return JointFit(
        joint=fitted,
        parameters={
            key: JointParameter(
                float(value), float(value * spread), bool(known), float(first), bool(stopped)
            )
            for key, value, spread, known, first, stopped in zip(
                keys, values, estimate.u_logs, determined, start, estimate.at_edge, strict=True
            )
        },
        correlation=tuple(map(tuple, estimate.correlation.tolist())),
        _goodness=estimate.goodness,
        scatter=estimate.scatter,
        trade_offs=tuple(_trade_offs(keys, estimate)),
        numbers=data.numbers,
        pressures=at_points.pressures,
        conductances=tuple((1 / data.resistance).tolist()),
        u_conductances=tuple((data.u_resistance / data.resistance**2).tolist()),
        fitted_conductances=at_points.conductances,
        curve=predict_joint(fitted, span.tolist()),
        warnings=(*warnings, *at_points.warnings),
        converged=estimate.converged,
        _series=series,
    )


def _free_keys(joint: Joint, free: Sequence[str]) -> list[str]:
    known = joint.values()
    keys = []
    for name in free:
        place = f"{joint.source}: free: {name}"
        matches = [name] if name in known else [key for key in known if key.endswith(f".{name}")]
        if not matches:
            raise InputError(
                f"{place}: the file has no such number. A key to be fitted needs a starting value"
                f" there. {suggest(name, known)}"
            )
        if len(matches) > 1:
            raise InputError(f"{place}: fits several keys. Use one of: {', '.join(matches)}.")
        if known[matches[0]] == 0:
            raise InputError(
                f"{place}: cannot be fitted from zero. Give a starting value above it."
            )
        keys += matches
    if not keys:
        raise InputError(f"{joint.source}: free: name the keys to fit. {suggest('', known)}")
    return list(dict.fromkeys(keys))


def _trade_offs(keys: list[str], estimate: JointEstimate) -> Iterator[str]:
    """In plain words, what the data leave open and why."""
    spread, explained = estimate.u_logs, set()
    for i, j in zip(*np.triu_indices(len(keys), 1), strict=True):
        correlation = estimate.correlation[i, j]
        if abs(correlation) < TRADING:
            continue
        explained |= {i, j}
        change = correlation * spread[j] / spread[i]
        text = (
            f"{keys[i]} trades against {keys[j]} (correlation {correlation:+.3f}): 1 % more of the"
            f" first, with {abs(change):.2g} % {'more' if change > 0 else 'less'} of the second,"
            " gives nearly the same curve."
        )
        if max(spread[i], spread[j]) > DETERMINED:
            text += " Measure one of them some other way, and leave it fixed."
        yield text
    for n, key in enumerate(keys):
        if spread[n] <= DETERMINED or n in explained:
            continue
        if estimate.influence[n] < 1e-6:
            why = " Only the softer side's hardness counts." if key.endswith("hardness") else ""
            yield f"{key} has no effect on the curve near this value.{why}"
        elif np.sum(estimate.correlation[n] ** 2) > 1.25:
            yield f"{key} trades against several of the other parameters at once. Free fewer keys."
        else:
            yield (
                f"{key} is left open: a very different value fits about as well. Widen the range"
                " of pressures, or leave it fixed."
            )
