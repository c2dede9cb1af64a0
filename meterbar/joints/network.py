"""A joint as a network: contacts and gap in parallel at each face, and all else in series."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from meterbar.core import arguments
from meterbar.core.errors import InputError
from meterbar.core.formatting import counted
from meterbar.core.warnings import CodedWarning
from meterbar.joints.arguments import (
    Array,
    Values,
    check_broadcast,
    checked,
    in_si,
)

__all__ = ["slab", "stack"]


class PlacedWarning(CodedWarning):
    """A warning with text around it that says where it applies. It keeps the warning's code."""

    _parts: tuple[CodedWarning, str, str]

    def __new__(cls, warning: CodedWarning, before: str = "", after: str = "") -> Self:
        placed = str.__new__(cls, f"{before}{warning}{after}")
        placed.code, placed.detail = warning.code, warning.detail
        placed._parts = (warning, before, after)
        return placed

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._parts


@dataclass(frozen=True, eq=False)
class Face:
    """Where two solids meet: the conductances of the spots and of the gap, in W/(m²·K)."""

    contact: Array
    gap: Array


@dataclass(frozen=True, eq=False)
class Network:
    """What every joint model returns.

    Its arrays broadcast to the shape of the model's arguments. 1/conductance is 1/(contact + gap) +
    bulk_resistance, or the bulk alone if there is no face.

    Attributes
    ----------
    faces : mapping
        Each face's own ``contact`` and ``gap`` conductances, by its name, in W/(m²·K).
    bulk_resistance : numpy.ndarray
        The resistance of the solid layers, in m²·K/W.
    warning_masks : mapping
        Each warning, and a mask of where it applies.
    details : mapping
        The model's intermediate values, under names that end in their unit.
    """

    faces: Mapping[str, Face] = field(default_factory=dict)
    bulk_resistance: Array = field(default_factory=lambda: np.zeros(()))
    warning_masks: Mapping[CodedWarning, Array] = field(default_factory=dict)
    details: Mapping[str, Array] = field(default_factory=dict)

    def __repr__(self) -> str:
        conductance = self.conductance
        span = dict.fromkeys(f"{end:.5g}" for end in (conductance.min(), conductance.max()))
        shape = f" of shape {conductance.shape}" if conductance.ndim else ""
        doubts = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<Network{shape}: {' to '.join(span)} W/(m²K){doubts}>"

    @cached_property
    def _face_resistance(self) -> Array:
        return np.asarray(sum(1 / (face.contact + face.gap) for face in self.faces.values()))

    @property
    def resistance(self) -> Array:
        """The resistance of the whole joint, in m²·K/W."""
        return self._face_resistance + self.bulk_resistance

    @property
    def conductance(self) -> Array:
        """The conductance of the whole joint, in W/(m²·K)."""
        return 1 / self.resistance

    @property
    def contact(self) -> Array:
        """The spots' part of the conductance of all faces in series, in W/(m²·K)."""
        return self._part("contact")

    @property
    def gap(self) -> Array:
        """The gaps' part of the conductance of all faces in series, in W/(m²·K)."""
        return self._part("gap")

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """The warnings that apply anywhere."""
        return tuple(warning for warning, mask in self.warning_masks.items() if np.any(mask))

    def _part(self, path: str) -> Array:
        # Each face is weighted by the square of its share of the temperature drop. The contact
        # and gap parts then add up to the series conductance exactly, even if the faces differ.
        part = np.zeros_like(self.resistance)
        for face in self.faces.values():
            share = 1 / ((face.contact + face.gap) * self._face_resistance)
            part = part + getattr(face, path) * share**2
        return part

    def _as_layer(self, name: str) -> "Network":
        """The same network as a layer of a stack, with `name` before its keys and warnings."""
        return replace(
            self,
            faces={f"{name}.{key}": face for key, face in self.faces.items()},
            warning_masks={
                PlacedWarning(warning, before=f"{name}: "): mask
                for warning, mask in self.warning_masks.items()
            },
            details={f"{name}.{key}": value for key, value in self.details.items()},
        )


@in_si
def slab(thickness: Values, conductivity: Values) -> Network:
    """Describe a solid layer, r = t/k. This is exact for 1-D flow.

    Parameters
    ----------
    thickness : quantity or array
        The thickness t, in m.
    conductivity : quantity or array
        The conductivity k, in W/(m·K).

    Returns
    -------
    Network
        A layer for `stack`.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.network import slab
    >>> round(float(slab("0.5 mm", 4).conductance))
    8000
    """
    resistance = checked("thickness", thickness) / checked("conductivity", conductivity)
    return Network(bulk_resistance=resistance)


def stack(layers: Mapping[str, Network]) -> Network:
    """Put slabs and joints in series, r = Σ rᵢ.

    This holds for 1-D flow through equal areas. A sheet between two solids is one slab and two
    joints.

    Parameters
    ----------
    layers : mapping
        Each layer by its name: what `slab` or a joint function returns.

    Returns
    -------
    Network
        Its faces, details and warnings start with their layer's name.

    Raises
    ------
    InputError
        If there is no layer, or their shapes do not broadcast together.

    Examples
    --------
    >>> from meterbar.joints.network import slab, stack
    >>> layers = {"pad": slab("0.5 mm", 4), "film": slab("25 um", 0.2)}
    >>> round(float(stack(layers).conductance))
    4000
    """
    if not isinstance(layers, Mapping):
        fix = 'Give them by name, as in {"foil": slab(25e-6, 237)}.'
        raise arguments.refusal("layers", layers, "a mapping of layers", fix)
    if not layers:
        raise InputError("layers: a stack needs at least one layer. Add one.")
    for name, layer in layers.items():
        if not isinstance(layer, Network):
            fix = "Give what slab or a joint function returns."
            raise arguments.refusal(f"layers: {name}", layer, "a layer", fix)
    check_broadcast({f"layers: {name}": layer.resistance.shape for name, layer in layers.items()})
    parts = [network._as_layer(name) for name, network in layers.items()]
    return Network(
        {name: face for part in parts for name, face in part.faces.items()},
        np.asarray(sum(part.bulk_resistance for part in parts)),
        {warning: mask for part in parts for warning, mask in part.warning_masks.items()},
        {name: value for part in parts for name, value in part.details.items()},
    )
