"""A study file, and the cases that it stands for. A case is made from its number when needed."""

import hashlib
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from meterbar.core.errors import InputError
from meterbar.core.storage.documents import Document, KeyedError, Section, read_document, validate
from meterbar.core.storage.files import PathLike, expanded, reading
from meterbar.core.storage.settings import Written
from meterbar.core.storage.toml_text import path_in
from meterbar.rig.description import Rig, load_rig
from meterbar.solvers.rom.cache import software_digest
from meterbar.studies.spans import Listed, Span, dotted, span_of

if TYPE_CHECKING:
    from meterbar.joints.files.description import Joint

#: The journal's index and the schedule hold a few numbers for each case in memory.
_MOST_CASES = 2_000_000
#: The source that a case's result can depend on.
_LAYERS = (
    "core",
    "rig",
    "joints",
    "measurements",
    "geometry",
    "solvers",
    "fitting",
    "validation",
    "studies",
)
#: What a case may set beside the rig's keys.
SAMPLE_KEYS = ("conductance", "pressure", "data")
_ONE_SAMPLE_KEY = "give it, or a joint and a pressure, or data: just one of them."


class Hypercube(Section):
    count: Annotated[StrictInt, Field(ge=1, le=_MOST_CASES)]
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    ranges: Annotated[dict[str, list[Any]], BeforeValidator(dotted)]
    #: The keys that are spread evenly in their logarithm.
    logarithmic: list[str] = Field(default_factory=list)


class StudyFile(Section):
    format: int
    name: str = ""
    rig: str
    conductance: Listed = Field(default_factory=list)
    joint: str | None = None
    pressure: Listed = Field(default_factory=list)
    data: Listed = Field(default_factory=list)
    #: What is done with the data. The default is to fit it.
    command: Literal["fit", "reduce"] | None = None
    encoding: str | None = None
    free: list[str] | None = None
    separately: StrictBool = False
    accuracy: Literal["draft", "normal", "fine"] = "normal"
    method: Literal["line", "endpoints"] = "line"
    vary: Annotated[dict[str, list[Any]], BeforeValidator(dotted)] = Field(default_factory=dict)
    cases: list[Annotated[dict[str, Any], BeforeValidator(dotted)]] = Field(default_factory=list)
    hypercube: Hypercube | None = None

    @property
    def groups(self) -> list[set[str]]:
        """The keys that each part of the file sets."""
        return [
            {key for key in SAMPLE_KEYS if getattr(self, key)},
            set(self.vary),
            {key for case in self.cases for key in case},
            set(self.hypercube.ranges if self.hypercube else ()),
        ]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen: set[str] = set()
        for keys in self.groups:
            for key in sorted(keys & seen):
                raise KeyedError(key, "set in two parts of the study. Keep one of them.")
            seen |= keys
        for key in (key for key, values in self.vary.items() if not values):
            raise KeyedError(f"vary.{key}", "the list is empty. Give one or more values.")
        if len(seen & set(SAMPLE_KEYS)) > 1:
            raise KeyedError("conductance", _ONE_SAMPLE_KEY)
        if bool(self.joint) != ("pressure" in seen):
            raise KeyedError("joint", "a joint and a pressure each need the other. Give both.")
        for key in ("command", "encoding", "free", "separately"):
            if getattr(self, key) in (None, False):
                continue
            if "data" not in seen:
                raise KeyedError(key, "it is for fits and reductions. Give data, or remove it.")
            if self.command == "reduce" and key in ("free", "separately"):
                raise KeyedError(key, 'it is for fits. Remove it, or command = "reduce".')
        if any("data" in case for case in self.cases):
            for number in (n for n, case in enumerate(self.cases, 1) if "data" not in case):
                raise KeyedError(
                    f"cases[{number}].data", "missing, but other cases have it. Add it."
                )
        for key in (
            set(self.hypercube.logarithmic) - set(self.hypercube.ranges) if self.hypercube else ()
        ):
            raise KeyedError("hypercube.logarithmic", f"'{key}' is no range. Add or remove it.")
        return self


@dataclass(frozen=True, eq=False)
class Study:
    """Its cases are all combinations of the hypercube's rows, the list, the grid and samples."""

    source: Path
    document: Document = field(repr=False)
    file: StudyFile = field(repr=False)
    rig: Rig = field(repr=False)
    joint: "Joint | None" = field(repr=False)
    spans: dict[str, Span] = field(repr=False)

    @cached_property
    def _axes(self) -> dict[str, list[Any]]:
        samples = {key: values for key in SAMPLE_KEYS if (values := getattr(self.file, key))}
        return self.file.vary | samples

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        rows = self.file.hypercube.count if self.file.hypercube else 1
        return rows, len(self.file.cases) or 1, *map(len, self._axes.values())

    @cached_property
    def _shares(self) -> Any:
        """One draw from each of `count` equal strata, in a random order, for each range.

        SciPy's `LatinHypercube` uses its random numbers in another order, so with it a seeded
        study would get other cases.
        """
        assert self.file.hypercube
        random, count = np.random.default_rng(self.file.hypercube.seed), self.file.hypercube.count
        return np.array(
            [(random.permutation(count) + random.random(count)) / count for _ in self.spans]
        )

    @property
    def count(self) -> int:
        return math.prod(self._shape)

    @property
    def fits(self) -> bool:
        """Whether its cases are data, which are fitted or reduced. Otherwise they are simulated."""
        return any("data" in keys for keys in self.file.groups)

    @cached_property
    def keys(self) -> list[str]:
        listed = (key for case in self.file.cases for key in case)
        return list(dict.fromkeys([*self.spans, *listed, *self._axes]))

    def listed(self, number: int) -> int:
        """Which entry of the file's list of cases it takes."""
        return number // math.prod(self._shape[2:]) % self._shape[1]

    def inputs(self, number: int) -> dict[str, Any]:
        """What case `number`, from 0, sets."""
        row, listed, *places = map(int, np.unravel_index(number, self._shape))
        values = {
            key: span.value_at(float(self._shares[n, row]))
            for n, (key, span) in enumerate(self.spans.items())
        }
        values |= self.file.cases[listed] if self.file.cases else {}
        return values | {
            key: axis[n] for (key, axis), n in zip(self._axes.items(), places, strict=True)
        }

    def rig_of(self, inputs: Mapping[str, Any]) -> Rig:
        settings = {key: value for key, value in inputs.items() if key not in SAMPLE_KEYS}
        return self.rig.with_settings(Written(settings)) if settings else self.rig

    def data_of(self, entry: Any) -> list[Path]:
        names = entry if isinstance(entry, list) else [entry]
        return [path_in(self.source, str(name)) for name in names]

    @cached_property
    def files(self) -> list[Path]:
        """Beside the study and the rig file, all that the results depend on."""
        meshes = [self.rig.mesh.file] if self.rig.mesh else []
        meshes += self._values_of("mesh.file")
        paths = [path_in(self.rig.source, str(name)) for name in meshes]
        paths += [self.joint.source] if self.joint else []
        for entry in self._values_of("data"):
            from meterbar.measurements.points import files_read

            with suppress(InputError):  # its case fails with this error, and is tried again
                paths += files_read(self.data_of(entry))
        return [path for path in dict.fromkeys(paths) if path.is_file()]

    def _values_of(self, key: str) -> list[Any]:
        return [*self._axes.get(key, ()), *(case[key] for case in self.file.cases if key in case)]

    def fingerprint(self) -> str:
        digest = hashlib.sha256(
            f"{self.document} {self.rig.document} {software_digest(_LAYERS)}".encode()
        )
        for path in self.files:
            with reading(path), path.open("rb") as file:
                digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]


def load_study(path: PathLike, settings: Mapping[str, Any], encoding: str | None = None) -> Study:
    source = expanded(path)
    document = read_document(source, "study") | ({"encoding": encoding} if encoding else {})
    file = validate(StudyFile, document, source)
    joint, spans = None, {}
    if file.joint:
        from meterbar.joints.files.description import load_joint

        joint = load_joint(path_in(source, file.joint))
    if cube := file.hypercube:
        spans = {
            key: span_of(
                ends,
                f"{source}: hypercube.ranges.{key}",
                key=key,
                logarithmic=key in cube.logarithmic,
            )
            for key, ends in cube.ranges.items()
        }
    study = Study(
        source, document, file, load_rig(path_in(source, file.rig), settings), joint, spans
    )
    if not set(SAMPLE_KEYS) & set(study.keys) and not study.rig.parts.sample.is_part:
        raise InputError(f"{source}: conductance: {_ONE_SAMPLE_KEY}")
    if study.count > _MOST_CASES:
        raise InputError(
            f"{source}: vary: {study.count:,} cases are more than {_MOST_CASES:,}. Use a hypercube."
        )
    return study
