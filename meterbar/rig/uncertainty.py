"""How well a rig is known: its stated uncertainties, and what a fit has learnt."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from meterbar.core import units
from meterbar.core.storage.documents import Section, Temperature, positive, quantity
from meterbar.rig.sections import Distance, Number, Share, Spread


def _allowance(kind: units.Kind) -> PlainValidator:
    """A quantity that may be zero. Zero needs no unit."""

    def read(value: object) -> float:
        is_zero = not isinstance(value, bool) and value in (0, "0", "0 %")
        return 0.0 if is_zero else positive(value, kind, or_zero=True)

    return PlainValidator(read)


Relative = Annotated[float, _allowance(units.FRACTION)]
Positive = Annotated[Number, Field(gt=0)]


def _share_of(key: str, share: float) -> Any:
    return Field(default_factory=lambda stated: share * stated.get(key, 0))


class Uncertainty(Section):
    """Standard uncertainties. A large relative one is that of the logarithm.

    All are the same throughout a campaign, but for `noise`, the drifts and `held_temperature`.
    """

    sensor: Spread = 0.018
    """The offset of each sensor by itself."""
    sensor_common: Spread = 0.13
    """An offset that all sensors share."""
    position: Distance = 0.01e-3
    """The position of each sensor."""
    ambient: Spread = 0.5
    """The room's temperature. It also applies to a fixed temperature that is logged."""
    power: Share = 0.005
    """The heater's power."""
    bar_conductivity: Share = 0.02
    """The conductivity of the bars, with one error for each material. It is dropped if that
    conductivity is a free key."""
    noise: Spread = _share_of("sensor", 1 / 6)
    """The noise of a reading in a points table. A log gives its own. Unless stated, it is a sixth
    of `sensor`."""
    ambient_drift: Spread = _share_of("ambient", 0.4)
    """How the room's temperature differs between points. Unless stated, it is 0.4 of `ambient`."""
    power_drift: Share = _share_of("power", 0.4)
    """How the power's error differs between points. Unless stated, it is 0.4 of `power`."""
    # What a rig file does not know of the real rig.
    sensor_gain: Relative = 2e-4
    """How each sensor's offset changes with temperature. The default is 0.01 K over 50 K."""
    conductivity_slope: Annotated[float, _allowance(units.SLOPE)] = 1e-3
    """How the bars' conductivity changes with temperature. Copper has −0.02 %/K, and steel and
    brass have up to +0.16 %/K. It is dropped for a material with a table."""
    heater_leak: Annotated[float, _allowance(units.TOTAL_CONDUCTANCE)] = 0.02
    """The heat that leaves through the leads and the press. Thin leads take 0.003 W/K, and a steel
    push rod takes 0.05 W/K."""
    insulation: Relative = 0.35
    """The conductivity of the jacket and the guard, which depends on packing and moisture."""
    insulation_slope: Annotated[float, _allowance(units.SLOPE)] = 3e-3
    """How the conductivity of the insulation and of the gap changes with temperature. That of air
    rises by about the default."""
    gap: Relative = 0.6
    """The conductivity of the gap. Moving air carries up to three times as much heat as still
    air."""
    hole_fill: Relative = 0.7
    """The conductivity of what fills the sensors' holes: grease, sheath and some air."""
    end_contacts: Annotated[float, _allowance(units.IMPEDANCE)] = 1.5e-4
    """The resistance at the far ends of the bars, where the short form states no contact. Clamped
    joints have 20 to 330 mm²K/W. The budget lists it under `contacts`."""
    contacts: Relative = 0.5
    """The conductance of each stated contact, which depends on load and surface finish."""
    emissivity: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """The emissivity towards the room. Faces range from polished to painted. The budget calls it
    `radiation`."""
    convection_exponent: Annotated[Number, Field(ge=0, le=1)] = 0.15
    """A convection coefficient in air grows as the temperature rise to this power. The exponent is
    0.25 in natural convection, and 0 with a fan. The budget calls it `convection`."""
    sink_drift: Relative = 0.05
    """How the coefficient of the sink, and of each face in a fluid, differs between points. Fans
    and pumps are not steady."""
    loss_drift: Relative = 0.05
    """How the other convection coefficients differ between points, because of draughts."""
    held_temperature: Annotated[float, _allowance(units.TEMPERATURE_DIFFERENCE)] = 50.0
    """A fixed temperature or a fluid's temperature that is not logged. The default is so wide that
    the file's value is only a starting value. The budget calls it `held_temperatures`."""
    heat_capacity: Relative = 0.05
    """Transient fits only. The heat capacity of each material of the bars. A part without a sensor
    gets four times this uncertainty, for its screws and holes. Insulation gets eight times."""
    sensor_lag: Annotated[float, _allowance(units.TIME)] = 2.0
    """Transient fits only. The time lag that all sensors share. Each sensor may differ from it by a
    quarter of this value, and the heater may lag by twice this value."""
    conductivity_temperature: Temperature | None = None
    """Optional, and not an uncertainty: the temperature at which the stated conductivities hold.
    Without it they hold at the ambient."""


class Reference(Section):
    """A sample whose resistance is known, with its contacts."""

    resistance: Annotated[float, quantity(units.IMPEDANCE)]
    """The sample's resistance per unit area, including both of its contacts."""
    uncertainty: Annotated[float, quantity(units.FRACTION)]
    """The standard uncertainty of that resistance."""


class Learnt(Section):
    """The other parameters that a fit's points share, such as the sensors' offsets."""

    names: tuple[str, ...]
    """The names of these parameters."""
    deviations: tuple[Number, ...]
    """How far each is from the rig file's value, in SI. For a factor it is the natural
    logarithm."""
    covariance: tuple[tuple[Number, ...], ...]
    """The covariance of the logarithms of the free keys, followed by the deviations."""
    #: In K over the ambient, the sensors' rises at which the fitted coefficients hold: of the
    rises: tuple[Positive, Positive]
    """The temperature rises, in K above the ambient, at which the fitted coefficients hold: that of
    the sensor nearest to the ambient, and the mean of all sensors."""


class Fitted(Section):
    """What a fit learnt, so that later fits can start from it."""

    parameters: tuple[str, ...]
    """The free keys."""
    covariance: tuple[tuple[Number, ...], ...]
    """The covariance of the natural logarithms of the free keys."""
    anchors: tuple[Positive, ...]
    """The nominal values, in SI, around which the reduced-order model was built. They let a later
    fit find that model in the cache."""
    learnt: Learnt | None = None
    """All other parameters that the points shared, such as the sensors' offsets and the heater's
    leak."""
