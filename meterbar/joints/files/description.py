"""Reading, changing and evaluating a joint file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from meterbar.core import arguments, foreign
from meterbar.core.errors import InputError, naming, suggest
from meterbar.core.formatting import cut
from meterbar.core.storage.documents import Document, Section, read_document, validate
from meterbar.core.storage.files import PathLike
from meterbar.core.storage.settings import settings_of
from meterbar.core.warnings import CodedWarning
from meterbar.joints.arguments import array_of, checked
from meterbar.joints.files.models import MODELS, Model, Stack
from meterbar.joints.files.sections import Cylinder
from meterbar.joints.network import Network
from meterbar.rig.description import like_celsius
from meterbar.rig.settings import with_value

#: In Pa. A file is tried at this pressure when it is loaded. No model refuses so low a pressure,
#: so any error is an error in the file.
_TRIAL_PRESSURE = 1e-6


class _Common(Section):
    """The keys that a file may have with any model."""

    format: int
    name: str = ""
    cylinder: Cylinder | None = None


@dataclass(frozen=True)
class Joint:
    """A joint as its file describes it, from `load_joint`.

    Attributes
    ----------
    source : pathlib.Path
        The file.
    name : str
        The file's ``name``, or else its stem.
    model : object
        The keys of its model as attributes, in SI.
    cylinder : object or None
        The keys of ``[cylinder]``, if the file has them.
    warnings : tuple of str
        Doubts about its settings. Its predictions repeat them.
    """

    source: Path
    name: str
    model: Model
    cylinder: Cylinder | None = None
    warnings: tuple[CodedWarning, ...] = ()

    def __repr__(self) -> str:
        return f"<Joint '{cut(self.name, 60)}': {self.model.title}>"

    @property
    def kind(self) -> str:
        """The file's ``model``."""
        return self.model.kind

    def network(self, pressure: ArrayLike) -> Network:
        """Evaluate the joint's model.

        Parameters
        ----------
        pressure : quantity or array of quantities
            The pressures on the joint, in Pa.

        Returns
        -------
        Network
            Its arrays have the shape of `pressure`.
        """
        pascals = array_of("pressure", pressure)
        try:
            return self.model.network(checked("pressure", pascals))
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    def values(self) -> dict[str, float]:
        """List the model's numbers.

        Returns
        -------
        dict
            Each number in SI, by its dotted key.
        """
        return dict(_numbers(self.model, ""))

    def with_values(self, values: Mapping[str, float]) -> "Joint":
        """Make a new joint with some numbers replaced.

        Parameters
        ----------
        values : mapping
            SI numbers above zero, by the keys of `values`.

        Returns
        -------
        Joint
            This one stays as it is.
        """
        model, known = self.model, self.values()
        if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
            fix = 'Give dotted keys and SI numbers, as in {"roughness": 2e-6}.'
            raise arguments.refusal("values", values, "a mapping of keys", fix)
        for key, value in values.items():
            place = f"{self.source}: values: {key}"
            if key not in known:
                raise InputError(f"{place}: not in the file. {suggest(key, known)}")
            if (number := foreign.number(value)) is None:
                fix = "Give it in SI. The settings of load_joint also take units."
                raise arguments.refusal(place, value, "a number", fix)
            checked(place, number)
            model = _replaced(model, key.split("."), number)
        return replace(self, model=model)


def load_joint(path: PathLike, settings: Mapping[str, Any] | None = None) -> Joint:
    """Read and check a joint file.

    Parameters
    ----------
    path : path
        The TOML file.
    settings : mapping, optional
        Changes to its dotted keys, as in ``{"coating.thickness": "8 um"}``. A quantity may also be
        an SI number or a pint quantity. None or ``"none"`` removes a key or a table.

    Returns
    -------
    Joint
        The joint, for `predict_joint`, `fit_joint`, and the ``joint`` of a simulation.

    Raises
    ------
    InputError
        If the file cannot be read, or a key is unknown, missing or wrong.

    Examples
    --------
    >>> joint = mb.load_joint("joint-coated.toml", {"coating.thickness": "8 um"})
    >>> joint.kind, joint.values()["coating.thickness"]
    ('coated', 8e-06)
    """
    source, settings = arguments.path("path", path), settings_of(settings)
    document = read_document(source, "joint")
    for key, value in settings.items():
        document = with_value(document, key.split("."), value, f"{source}: {key}")
    label = f"{source} (with {', '.join(settings)} set)" if settings else str(source)
    common_keys = {key: document.pop(key) for key in _Common.model_fields if key in document}
    model, common = _model(document, label, ""), validate(_Common, common_keys, label)
    try:
        model.network(checked("pressure", _TRIAL_PRESSURE))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    warnings = tuple(warning for _, warning in like_celsius(settings))
    return Joint(source, common.name or source.stem, model, common.cylinder, warnings)


def as_joint(given: object) -> Joint:
    """The argument ``joint`` of a public function: a joint, or the path of its file."""
    if isinstance(given, Joint):
        return given
    if not arguments.is_path(given):
        fix = "Give what load_joint returns, or the path of a joint file."
        raise arguments.refusal("joint", given, "a joint", fix)
    with naming("joint"):
        return load_joint(arguments.path("joint", given))


def _model(table: Document, label: str, prefix: str) -> Model:
    """Check the table at the dotted `prefix` against the model that it names."""
    place, keys = f"{label}: {prefix}", dict(table)
    kind = keys.pop("model", None)
    if kind is None:
        raise InputError(
            f'{place}model: missing. Add it, as in model = "bare". {suggest("", MODELS)}'
        )
    if not isinstance(kind, str) or kind not in MODELS:
        raise InputError(f"{place}model: {kind!r} is unknown. {suggest(str(kind), MODELS)}")
    if MODELS[kind] is Stack:
        if prefix:
            raise InputError(f"{place}model: a stack cannot hold a stack. List its layers here.")
        keys["layers"] = _layers(keys.get("layers"), label)
    try:
        return validate(MODELS[kind], keys, label)
    except InputError as error:
        raise InputError(str(error).replace(f"{label}: ", place)) from None


def _layers(tables: object, label: str) -> dict[str, Model]:
    fix = "Give each layer a named table, as in [layers.top], with its own model."
    if not isinstance(tables, dict) or not tables:
        raise InputError(f"{label}: layers: a stack needs layers by name. {fix}")
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(f"{label}: layers.{name}: not a table. {fix}")
        if "." in name:
            raise InputError(f"{label}: layers: '{name}' has a dot in its name. Rename it.")
    return {name: _model(table, label, f"layers.{name}.") for name, table in tables.items()}


def _numbers(table: Section | dict[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for key, value in dict(table).items():
        if isinstance(value, float):
            yield prefix + key, value
        elif isinstance(value, Section | dict):
            yield from _numbers(value, f"{prefix}{key}.")


def _replaced(table: Any, path: list[str], value: float) -> Any:
    if not path:
        return value
    change = {path[0]: _replaced(dict(table)[path[0]], path[1:], value)}
    return table | change if isinstance(table, dict) else table.model_copy(update=change)
