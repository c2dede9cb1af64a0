"""Running a command: progress, output and errors, on one rank or many."""

import io
import logging
import os
import signal
import sys
import threading
import time
import traceback
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from meterbar.cli.parser import COMMANDS
from meterbar.core.errors import MeterbarError
from meterbar.core.formatting import printable
from meterbar.core.machine.launchers import is_plain_srun, launched_rank
from meterbar.core.machine.parallel import Alone, LauncherError, all_arrive, apart, world
from meterbar.core.progress import quietly
from meterbar.core.results import json_text
from meterbar.core.storage.files import check_folder

#: Seconds that a failing rank waits to learn whether the others have failed with it.
_PATIENCE = 3.0
#: Seconds after Ctrl-C in which compiled code may return, so that Python can tidy up.
_GRACE = 2.0
_INTERRUPTED = 130


def run(args: Namespace) -> int:
    """MPI starts only for a command that needs it, so the others work under any launcher."""
    rank = launched_rank()
    failures: Any = Alone()
    try:
        is_collective = COMMANDS[args.command].collective
        # Tasks of a plain srun may each have a command of their own. `world` then says what to do.
        if is_collective or (is_plain_srun() and args.command != "doctor"):
            comm = world()
            rank = comm.rank
            failures = comm.Dup() if is_collective and comm.size > 1 else failures
        if rank and not is_collective:
            return 0
        with _exit_if_stuck(rank), nullcontext() if is_collective else apart():
            return _execute(args, rank)
    except LauncherError as error:
        return fail_alike(error)
    except MeterbarError as error:
        return _fail(failures, str(error), error.exit_status)
    except KeyboardInterrupt:
        return _fail(failures, "interrupted.", _INTERRUPTED)
    except BrokenPipeError:
        return _close_output()
    except MemoryError:
        return _fail(failures, "out of memory. Choose a lower accuracy, or less data.", 1)
    except Exception as error:
        if os.environ.get("METERBAR_DEBUG"):
            traceback.print_exc()
        return _fail(
            failures,
            f"{type(error).__name__}: {error}. This is a fault of meterbar's. Please report it,"
            " with what the same command prints when METERBAR_DEBUG=1 is set.",
            1,
        )


def _execute(args: Namespace, rank: int) -> int:
    folder = getattr(args, "folder", None)
    if folder:
        check_folder(folder)
    is_shown = rank == 0 and not args.quiet
    if is_shown:
        _show_progress()
    with nullcontext() if is_shown else quietly():
        result = COMMANDS[args.command].run(args)
    if rank == 0:
        _outlive_closed_pipes()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a console without ² or ±
        _print(_text_of(result, args), sys.stdout)
        if folder:
            _print(f"\nReport: {result.save(folder)}", sys.stderr if args.json else sys.stdout)
    return 0 if result.ok else 1


def _outlive_closed_pipes() -> None:
    """PETSc takes this signal over when it loads, and would end the process on it."""
    if hasattr(signal, "SIGPIPE") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


def _text_of(result: Any, args: Namespace) -> str:
    if args.json:
        return json_text(result.to_dict())
    return result.details() if getattr(args, "verbose", False) else str(result)


def _print(text: str, stream: Any) -> None:
    """A reader that leaves early, such as ``head``, must not cost the user the report."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        _close_output()
    except OSError as error:
        _close_output()
        raise MeterbarError(f"The output cannot be written ({error.strerror}).") from None


def _close_output() -> int:
    """Otherwise Python would try to flush it again on the way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _show_progress() -> None:
    logger = logging.getLogger("meterbar")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("... %(message)s"))
    handler.addFilter(lambda record: not getattr(record, "repeats_bar", False))
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)


@contextmanager
def _exit_if_stuck(rank: int) -> Iterator[None]:
    """End the process if, after Ctrl-C, it stays in one call of compiled code."""
    from meterbar.core.machine.interrupts import on_interrupt

    finished, main = threading.Event(), threading.get_ident()

    def position() -> tuple[object, int]:
        frame = sys._current_frames()[main]
        return frame, frame.f_lasti

    def exit_unless_it_moves() -> None:
        before = position()
        if not finished.wait(_GRACE) and position() == before:
            if rank == 0:
                _say("interrupted.")
            os._exit(_INTERRUPTED)

    with on_interrupt(exit_unless_it_moves):
        try:
            yield
        finally:
            finished.set()


def _say(message: str) -> None:
    lines = (f"meterbar: {printable(line)}" for line in message.splitlines())
    print("\n".join(lines), file=sys.stderr, flush=True)


def fail_alike(error: MeterbarError) -> int:
    """One message for an error that every rank has met before they could find each other."""
    if launched_rank() == 0:
        _say(str(error))
    else:
        time.sleep(1)  # a launcher may end all ranks as soon as one has failed
    return error.exit_status


def _fail(comm: Any, message: str, status: int) -> int:
    """One message. If only some ranks failed, the rest are waiting for them, so end them all."""
    # Later ranks wait longer, so that the first of those that failed is the one to speak.
    together = comm.size == 1 or all_arrive(comm, _PATIENCE + 0.5 * comm.rank)
    if comm.rank == 0 or not together:
        _say(message)
    if not together:
        time.sleep(0.1)  # for the launcher to pass the message on
        comm.Abort(status)
    return status
