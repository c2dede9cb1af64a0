"""The whole rig: reading it, changing it and saving it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import FrozenInstanceError
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr

from meterbar.core import arguments
from meterbar.core.errors import InputError, naming
from meterbar.core.formatting import counted, cut
from meterbar.core.storage import file_kinds
from meterbar.core.storage.documents import (
    Document,
    check_format,
    read_document,
    validate,
    write_document,
)
from meterbar.core.storage.files import PathLike, check_output
from meterbar.core.storage.settings import givens, settings_of, settled
from meterbar.core.storage.toml_text import path_in
from meterbar.core.units import TEMPERATURE, ZERO_CELSIUS, as_written
from meterbar.core.warnings import CELSIUS_AS_KELVIN, CodedWarning
from meterbar.rig.checks.common import faults
from meterbar.rig.materials import CRYOGENIC
from meterbar.rig.parts import Parts
from meterbar.rig.schema import FORMAT, RigFile
from meterbar.rig.settings import with_setting, written_value
from meterbar.rig.short_form import resolve_short_form
from meterbar.rig.stack_form import resolve_stack


class Rig(RigFile):
    """A tester, as its rig file describes it.

    `load_rig` reads one from a file. The file's sections are its attributes, such as
    ``rig.heater.power``. They hold SI numbers, with temperatures in K. A rig of the stack form has
    None for ``bars``, ``heater`` and ``sensors``. A rig is frozen: `with_settings` makes another.

    Parameters
    ----------
    **keys : dict
        The keys of a rig file. A quantity may also be an SI number or a pint quantity.

    Attributes
    ----------
    hot_bar, cold_bar : object
        Each bar of the short form, with the keys that the two share.

    Raises
    ------
    InputError
        If a key is unknown, missing or wrong, or the rig is impossible.

    Examples
    --------
    >>> keys = mb.load_rig("cut-bar.toml").document
    >>> mb.Rig(**keys | {"ambient": "25 degC"}).ambient
    298.15
    """

    _document: Document = PrivateAttr()
    _source: Path = PrivateAttr()
    #: By the key that each is about.
    _warnings: dict[str, CodedWarning] = PrivateAttr(default={})

    def __init__(self, /, **keys: Any) -> None:
        self.__setstate__(_with_given({}, Path("Rig()"), settings_of(keys, "Rig()")).__getstate__())

    def __repr__(self) -> str:
        measured = "a part's conductivity" if self.parts.sample.is_part else "a conductance"
        sensors = counted(len(self.parts.probes), "sensor")
        return f"<Rig '{cut(self.title, 60)}': {sensors}, measures {measured}>"

    __str__ = __repr__

    def __setattr__(self, name: str, value: Any) -> None:
        # pydantic would let a cached property, such as `hot_bar`, be assigned to.
        if isinstance(getattr(type(self), name, None), cached_property):
            raise FrozenInstanceError(f"A rig is frozen, so '{name}' stays. Use with_settings.")
        super().__setattr__(name, value)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        for cached in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[cached]
        return copy

    @cached_property
    def parts(self) -> Parts:
        """The rig's solids, contacts, heat sources, boundaries and probes, whatever its form."""
        return resolve_stack(self) if self.stack else resolve_short_form(self)

    @property
    def sensor_names(self) -> list[str]:
        """The names T1 … Tn, in the order of the readings."""
        return [probe.name for probe in self.parts.probes]

    @property
    def sample_area(self) -> float:
        """The area through which the sample's heat flows, in m²."""
        return self.parts.sample.area

    @property
    def cryogenic(self) -> bool:
        """Whether some of its surroundings are so cold that summaries print kelvin."""
        return any((b.temperature or self.ambient) < CRYOGENIC for b in self.parts.boundaries)

    @property
    def temperature_scale(self) -> tuple[str, float]:
        """The unit in which summaries print its temperatures, and that unit's zero in kelvin."""
        return ("K", 0.0) if self.cryogenic else ("°C", ZERO_CELSIUS)

    @property
    def source(self) -> Path:
        """The file that the rig came from."""
        return self._source

    @property
    def title(self) -> str:
        """The rig's name, or else its file's."""
        return self.name or self.source.name

    @property
    def document(self) -> Document:
        """The file's keys as they were written, with any settings applied."""
        document: Document = as_written(self._document)
        return document

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """Doubts about its settings. The results of this rig repeat them."""
        return tuple(self._warnings.values())

    def written(self, key: str) -> Any:
        """Look up a key as the file has it.

        Parameters
        ----------
        key : str
            A dotted key, such as ``"heater.power"``.

        Returns
        -------
        object
            A quantity is text with its unit. None if the file leaves the key out.
        """
        return as_written(written_value(self._document, arguments.text("key", key, "heater.power")))

    def with_settings(self, settings: Mapping[str, Any]) -> "Rig":
        """Make a new rig with some keys changed.

        Parameters
        ----------
        settings : mapping
            Values by their dotted keys. A quantity is text with its unit, an SI number or a pint
            quantity. None or ``"none"`` removes the key or the section. An entry of the stack form
            is reached by its name: ``stack.neck.height``, ``sleeves.foam.diameter``,
            ``boundaries.cold_plate_top.fluid``, ``probes.T3.from_top``.

        Returns
        -------
        Rig
            This one stays as it is.

        Raises
        ------
        InputError
            If a key is unknown or wrong, or the new rig is impossible.

        Examples
        --------
        >>> rig = mb.load_rig("cut-bar.toml")
        >>> rig = rig.with_settings({"heater.power": 20, "ambient": "25 degC"})
        >>> rig.heater.power, rig.written("heater.power")
        (20.0, '20 W')
        """
        given = settings_of(settings, or_none=False)
        return _with_given(self._document, self._source, given, self._warnings)

    def save(self, path: PathLike, comment: str = "") -> None:
        """Write the rig file.

        Parameters
        ----------
        path : path
            The TOML file.
        comment : str, default ""
            It stands at the top of the file.

        Raises
        ------
        InputError
            If the file cannot be written, or would replace one of another kind.
        """
        comment = arguments.text("comment", comment, "As built")
        path = check_output(arguments.path("path", path), file_kinds.RIG)
        document = self.document
        if self.mesh:
            mesh = path_in(self.source, self.mesh.file)
            document["mesh"]["file"] = os.path.relpath(mesh, path.parent)
        write_document(path, document, comment)


def load_rig(path: PathLike, settings: Mapping[str, Any] | None = None) -> Rig:
    """Read and check a rig file.

    Parameters
    ----------
    path : path
        The TOML file.
    settings : mapping, optional
        Changes to its keys, as in `Rig.with_settings`.

    Returns
    -------
    Rig
        The rig, with SI numbers and with temperatures in K.

    Raises
    ------
    InputError
        If the file cannot be read, a key is unknown, missing or wrong, or the rig is impossible.

    Examples
    --------
    >>> rig = mb.load_rig("cut-bar.toml", {"heater.power": "20 W"})
    >>> rig.heater.power, rig.sensor_names
    (20.0, ['T1', 'T2', 'T3', 'T4'])
    """
    path, given = arguments.path("path", path), settings_of(settings)
    return _with_given(read_document(path, "rig", FORMAT), path, given)


def as_rig(given: object) -> Rig:
    """The argument ``rig`` of a public function: a rig, or the path of its file."""
    if isinstance(given, Rig):
        return given
    if not arguments.is_path(given):
        raise arguments.refusal("rig", given, "a rig", "Give a Rig, or the path of a rig file.")
    with naming("rig"):
        return load_rig(arguments.path("rig", given))


def like_celsius(settings: Mapping[str, Any]) -> Iterator[tuple[str, CodedWarning]]:
    """Of checked settings, those that give a temperature as a number too low to be kelvin."""
    for key, setting in settings.items():
        for given in givens(setting):
            is_bare = isinstance(given, int | float)
            value = given.value
            if is_bare and value and value.kind is TEMPERATURE and value.si < CRYOGENIC:
                detail = (
                    f"{key} was given as {value.si:g}, which is {value.si:g} K. Write"
                    f' "{value.si:g} degC" if that is meant, or "{value.si:g} K" to confirm it.'
                )
                yield key, CodedWarning(CELSIUS_AS_KELVIN, detail)


def _with_given(
    document: Document,
    source: Path,
    settings: Mapping[str, Any],
    earlier: Mapping[str, CodedWarning] | None = None,
) -> Rig:
    """`settings` are from `settings_of`, and the `earlier` warnings are those of `document`."""
    if document:
        rig = rig_from_document(document, source, settings)
    else:
        rig = rig_from_document(dict(settings), source, {})
    if earlier:
        rig._warnings = {key: warning for key, warning in earlier.items() if key not in settings}
    if givens(settings):
        rig._document = settled(rig._document)
        if (doubts := dict(like_celsius(settings))) and not _is_cryogenic(document, source):
            rig._warnings = rig._warnings | doubts
    return rig


def _is_cryogenic(document: Document, source: Path) -> bool:
    with suppress(InputError):  # a document may be whole only with its settings
        return rig_from_document(document, source, {}).cryogenic
    return False


def rig_from_document(document: Document, source: Path, settings: Mapping[str, Any]) -> Rig:
    for key, value in settings.items():
        document = with_setting(document, key, value, f"{source}: {key}")
    label = f"{source} (with {', '.join(settings)} set)" if settings else str(source)
    file = validate(RigFile, document, label)
    check_format(source, "rig", file.format, "Write format = 1, or 2 for a stack.", FORMAT)
    rig = Rig.model_construct(file.model_fields_set, **dict(file))
    rig._document, rig._source = document, source
    found = faults(rig, lambda: rig.parts)
    if lines := dict.fromkeys(f"{label}: {key}: {message}" for key, message in found):
        raise InputError("\n".join(lines))
    return rig
