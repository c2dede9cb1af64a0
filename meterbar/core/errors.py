"""The errors that a user is meant to read. Any other exception is a fault of ours."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class MeterbarError(Exception):
    """An error whose message says what went wrong, where, and how to mend it."""

    exit_status = 1


class InputError(MeterbarError, ValueError):
    """A file, key or argument is wrong. The command line exits with 2."""

    exit_status = 2


class ComputationError(MeterbarError, RuntimeError):
    """The input is sound, but the computation failed or lacks something on this machine."""


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Start the message of an `InputError` from inside with `place`, such as an argument's name."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(f"{place}: "):
            error.args = (f"{place}: {error}",)
        raise


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, else all of them."""
    names = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), names, n=1, cutoff=0.7)
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Use one of: {', '.join(names.values())}."
