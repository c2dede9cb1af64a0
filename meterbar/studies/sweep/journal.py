"""Where a sweep stores its cases as they finish, so that a kill loses only the running ones."""

import json
import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from meterbar.core.errors import ComputationError

FORMAT = 1
Row = dict[str, Any]
MISSING, FAILED, DONE = 0, 1, 2


class Outcome(NamedTuple):
    case: int
    failed: bool
    rows: list[Row]


class Journal:
    """A folder of files with a line of JSON a case. Each process appends to a file of its own."""

    def __init__(self, folder: Path, count: int) -> None:
        self.folder, self._count = folder, count
        self._own = folder / f"{uuid.uuid4().hex[:12]}.jsonl"
        #: The last index, and the files that it was made from.
        self._indexed: tuple[Any, Any] = None, None

    def record(self, outcomes: Sequence[Outcome]) -> None:
        lines = (json.dumps({"format": FORMAT, **outcome._asdict()}) for outcome in outcomes)
        text = "".join(f"{line}\n" for line in lines)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._own.open("a", encoding="ascii") as file:
                file.write(text)
        except OSError as error:
            raise unwritable(self._own, error) from None

    def states(self) -> Any:
        """For each case: MISSING, FAILED or DONE."""
        return self._index()[1][0]

    def rows(self) -> Iterator[Row]:
        """In the order of the cases, one at a time."""
        paths, (states, files, offsets) = self._index()
        with ExitStack() as stack:
            opened = [stack.enter_context(path.open("rb")) for path in paths]
            for number in np.flatnonzero(states):
                opened[files[number]].seek(offsets[number])
                yield from json.loads(opened[files[number]].readline())["rows"]

    def _index(self) -> tuple[list[Path], Any]:
        paths = sorted(self.folder.glob("*.jsonl"), key=os.path.getmtime)
        files = [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
        if files != self._indexed[0]:
            self._indexed = files, self._read_index(paths)
        return paths, self._indexed[1]

    def _read_index(self, paths: list[Path]) -> Any:
        """(3, cases): each one's state, file and place in that file."""
        index = np.zeros((3, self._count), np.int64)
        for place, path in enumerate(paths):
            with path.open("rb") as file:
                offset = 0
                for line in file:
                    try:
                        record = json.loads(line)
                        number, state = record["case"], FAILED if record["failed"] else DONE
                        if state >= index[0, number]:
                            index[:, number] = state, place, offset
                    except (ValueError, LookupError, TypeError):
                        pass  # a line that a kill cut short: its case is simply done again
                    offset += len(line)
        return index


def unwritable(path: Path, error: OSError) -> ComputationError:
    return ComputationError(
        f"{path}: cannot be written ({error.strerror}). Make room, and run the same command again"
        " to resume."
    )
