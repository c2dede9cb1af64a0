"""`example`: rigs and data to start from."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from shlex import quote
from typing import Any

from meterbar.core import arguments
from meterbar.core.errors import InputError
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage.files import PathLike, check_folder, together, write_bytes

_EXAMPLES = Path(__file__).parent / "examples"


@dataclass(frozen=True)
class Examples(Result):
    """The example files, from `example`.

    Attributes
    ----------
    folder : pathlib.Path
        Where they are.
    files : tuple of pathlib.Path
        Each of them.
    """

    command = "example"

    folder: Path
    files: tuple[Path, ...]

    def to_dict(self) -> dict[str, Any]:
        rig, data = self.folder / "sponagle.toml", self.folder / "sponagle-simulated.csv"
        return {"rig": str(rig), "data": str(data), "files": [str(path) for path in self.files]}

    def _rows(self) -> list[dict[str, Any]]:
        return [{"file": str(path)} for path in self.files]

    def _gallery(self) -> list[tuple[str, str]]:
        rigs = sorted(_EXAMPLES.glob("gallery/*.toml"))
        return [
            (f"gallery/{path.name}", tomllib.loads(path.read_text("utf-8"))["name"])
            for path in rigs
        ]

    def _summary(self) -> Summary:
        start = self.to_dict()
        return Summary(
            f"Wrote {len(self.files)} files to {self.folder}",
            "sponagle.toml is a thesis's rig, with some dimensions assumed, and"
            " sponagle-simulated.csv and log-simulated.csv are simulated data for it. cut-bar.toml"
            " and cut-bar-measured.csv are a real measurement. The folder gallery has rigs to start"
            " your own from, each with simulated data.",
            [Table("Gallery", ("file", "rig"), self._gallery())],
            notes=[f"Next: meterbar fit {quote(start['rig'])} {quote(start['data'])}"],
        )


def example(folder: PathLike) -> Examples:
    """Write example rigs and data, and the gallery of rigs to start from.

    Parameters
    ----------
    folder : path
        It is made if it does not exist.

    Returns
    -------
    Examples
        Its ``files`` are the paths that were written.

    Raises
    ------
    InputError
        If one of the files exists and has been changed. Nothing is written then.

    Examples
    --------
    >>> written = mb.example("demo")
    >>> (written.folder / "sponagle.toml").is_file()
    True
    """
    target = check_folder(arguments.path("folder", folder))
    sources = [*sorted(_EXAMPLES.glob("*.*")), *sorted(_EXAMPLES.glob("gallery/*.*"))]
    copies = {target / path.relative_to(_EXAMPLES): path.read_bytes() for path in sources}
    for path, content in copies.items():
        if path.is_dir() or (path.is_file() and path.read_bytes() != content):
            raise InputError(f"{path}: exists, and differs from the example. Choose a new folder.")
    with together(target):
        for path, content in copies.items():
            if not path.is_file():
                write_bytes(path, content)
    return Examples(target, tuple(copies))
