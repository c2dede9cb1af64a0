"""A joint's predicted conductance against pressure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from meterbar.core import arguments, units
from meterbar.core.formatting import figure
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import CodedWarning
from meterbar.joints.arguments import Array
from meterbar.joints.files.description import Joint, as_joint
from meterbar.joints.network import PlacedWarning

Column = tuple[float, ...]

#: A warning lists up to this many pressures. For more it gives their range, to stay short.
_MOST_LISTED = 4
#: The intermediate values that the summary shows: their heading, and its unit in SI.
_SHOWN = {
    "effective_hardness_Pa": ("hardness (MPa)", 1e6),
    "rank": ("rank", 1.0),
    "apparent_conductivity_W_mK": ("apparent k (W/(m·K))", 1.0),
    "cylinder_peak_rise_K": ("axis above sink (K)", 1.0),
}


@dataclass(frozen=True)
class JointCurve(Result):
    """A joint's conductance against pressure, from `predict_joint`.

    At each pressure, 1/conductance = 1/(contact + gap) + bulk_resistance.

    Attributes
    ----------
    joint : Joint
        The joint.
    pressures : tuple of float
        The pressures on the joint, in Pa.
    conductances : tuple of float
        The joint's conductance at each pressure, in W/(m²·K).
    contact, gap : tuple of float
        Its two parts for all faces in series, in W/(m²·K). Both are zero without faces.
    bulk_resistance : tuple of float
        The resistance of the solid layers, in m²·K/W.
    faces : mapping
        The contact and gap conductances of each face alone.
    details : mapping
        The model's intermediate values, under names that end in their unit.
    point_warnings : tuple
        The warnings at each pressure.
    """

    command: ClassVar[str] = "joint"

    joint: Joint
    pressures: Column
    conductances: Column
    contact: Column
    gap: Column
    bulk_resistance: Column
    faces: Mapping[str, tuple[Column, Column]]
    details: Mapping[str, Column]
    point_warnings: tuple[tuple[CodedWarning, ...], ...]

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """Each warning once, with its pressures unless it applies at all of them."""
        places: dict[CodedWarning, list[float]] = {}
        for pressure, warnings in zip(self.pressures, self.point_warnings, strict=True):
            for warning in warnings:
                places.setdefault(warning, []).append(pressure)
        return tuple(
            warning
            if len(pressures) == len(self.pressures)
            else PlacedWarning(warning, after=f" (At {_pressure_list(pressures)}.)")
            for warning, pressures in places.items()
        )

    def to_dict(self) -> dict[str, Any]:
        points = [
            self._point(n)
            | {
                "faces": {
                    name: {"contact_conductance_W_m2K": contact[n], "gap_conductance_W_m2K": gap[n]}
                    for name, (contact, gap) in self.faces.items()
                },
                "details": {key: column[n] for key, column in self.details.items()},
                "warnings": list(warnings),
            }
            for n, warnings in enumerate(self.point_warnings)
        ]
        head = {"joint": self.joint.name, "model": self.joint.kind}
        return head | {"points": points, "warnings": list(self.warnings)}

    def _point(self, n: int) -> dict[str, Any]:
        return {
            "pressure_Pa": self.pressures[n],
            "conductance_W_m2K": self.conductances[n],
            "resistance_m2K_W": 1 / self.conductances[n],
            "contact_conductance_W_m2K": self.contact[n],
            "gap_conductance_W_m2K": self.gap[n],
            "bulk_resistance_m2K_W": self.bulk_resistance[n],
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [
            self._point(n)
            | {key: column[n] for key, column in self.details.items()}
            | {"warnings": "; ".join(warnings)}
            for n, warnings in enumerate(self.point_warnings)
        ]

    def _summary(self) -> Summary:
        columns = {
            "pressure (kPa)": np.divide(self.pressures, 1e3),
            "conductance": np.array(self.conductances),
            "contact": np.array(self.contact),
            "gap": np.array(self.gap),
            "bulk": np.multiply(self.bulk_resistance, 1e6),
            "resistance": np.divide(1e6, self.conductances),
        }
        for key, (heading, unit) in _SHOWN.items():
            if key in self.details:
                columns[heading] = np.divide(self.details[key], unit)
        rows = [[_rounded(value) for value in row] for row in zip(*columns.values(), strict=True)]
        ends = dict.fromkeys(
            f"{_rounded(self.conductances[n])} W/(m²·K) at {_rounded(self.pressures[n] / 1e3)} kPa"
            for n in (np.argmin(self.pressures), np.argmax(self.pressures))
        )
        title = "Conductance, contact and gap in W/(m²·K); bulk and resistance in mm²·K/W"
        note = "Contact and gap conduct side by side, and the bulk is in series with both."
        return Summary(
            f"{self.joint.name}: {self.joint.model.title}",
            f"The model gives {', and '.join(ends)}.",
            [Table(title, list(columns), rows)],
            self.warnings,
            [note] if self.faces else [],
        )


def predict_joint(
    joint: Joint | PathLike, pressures: units.Quantity | Iterable[units.Quantity]
) -> JointCurve:
    """Predict a joint's conductance at each pressure.

    Parameters
    ----------
    joint : Joint or path
        The joint from `load_joint`, or its file.
    pressures : quantity or iterable of quantities
        The pressures on the joint, in Pa.

    Returns
    -------
    JointCurve
        The ``pressures`` and the ``conductances``, with the parts of each.

    Raises
    ------
    InputError
        If a pressure is beyond what the joint's model allows.

    Examples
    --------
    >>> curve = mb.predict_joint("joint-bare.toml", ["0.5 MPa", 2e6])
    >>> [round(conductance) for conductance in curve.conductances]
    [19405, 58233]
    """
    joint, given = as_joint(joint), arguments.several("pressures", pressures)
    pascals = np.array([units.as_si(value, units.PRESSURE, "pressures") for value in given])
    network = joint.network(pascals)

    def column(values: Array) -> Column:
        return tuple(np.broadcast_to(values, pascals.shape).tolist())

    details = dict(network.details)
    if joint.cylinder:
        details["cylinder_peak_rise_K"] = joint.cylinder.peak_rise(network.conductance)
    masks = {warning: column(mask) for warning, mask in network.warning_masks.items() if mask.any()}
    return JointCurve(
        joint,
        column(pascals),
        column(network.conductance),
        column(network.contact),
        column(network.gap),
        column(network.bulk_resistance),
        {name: (column(face.contact), column(face.gap)) for name, face in network.faces.items()},
        {key: column(values) for key, values in details.items()},
        tuple(
            (*joint.warnings, *(warning for warning in masks if masks[warning][n]))
            for n in range(len(pascals))
        ),
    )


def _rounded(value: float) -> str:
    """Four significant digits, without an exponent from 1e-4 to 1e8."""
    return figure(float(f"{value:.4g}"), ".8g")


def _pressure_list(pressures: Sequence[float]) -> str:
    kilopascals = [_rounded(pressure / 1e3) for pressure in sorted(pressures)]
    if len(kilopascals) > _MOST_LISTED:
        return f"{len(kilopascals)} pressures between {kilopascals[0]} and {kilopascals[-1]} kPa"
    return f"{', '.join(kilopascals)} kPa"
