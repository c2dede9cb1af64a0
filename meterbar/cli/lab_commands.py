"""The commands that turn a lab's readings into results."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import meterbar as mb
from meterbar.cli import options
from meterbar.cli.command import Option, command
from meterbar.core.errors import InputError
from meterbar.core.machine.parallel import on_first_rank, world

if TYPE_CHECKING:
    from meterbar.core.results import Result
    from meterbar.fitting.steady.result import Fit


@command(
    "write rigs and data to start from",
    "demo",
    options.path("directory", metavar="DIR", help="the folder to write them into"),
)
def example(args: Namespace) -> "Result":
    return mb.example(args.directory)


@command(
    "give the 1-D result of readings",
    "rig.toml run-12/ -o out",
    options.FOLDER,
    *options.READINGS,
    options.path(
        "--thesis-file", metavar="FILE", help="also write the thesis script's four columns"
    ),
)
def reduce(args: Namespace) -> "Result":
    from meterbar.core.storage.file_kinds import THESIS_FILE
    from meterbar.core.storage.files import check_output

    rig = options.rig_of(args)
    if args.thesis_file:
        check_output(args.thesis_file, THESIS_FILE, [args.rig, *args.data])
    points = options.points_of(args, rig)
    result = mb.reduce(rig, points, method=args.method, units=args.units)
    if args.thesis_file:
        result.write_thesis_file(args.thesis_file)
    return result


@command(
    "fit the 3-D model to readings",
    "rig.toml points.csv -o out",
    options.FOLDER,
    *options.READINGS,
    options.ACCURACY,
    options.FREE,
    Option("--transient", action="store_true", help="fit one whole log, settled or not"),
    options.EVERY,
    Option("--separately", action="store_true", help="give each point its own parameters"),
    Option("--monte-carlo", type=int, default=0, metavar="N", help="refit N random draws"),
    Option("--seed", type=int, default=0, help="the seed of the random draws (default: 0)"),
    Option("--check", action="store_true", help="confirm the result with full solves"),
    options.path("--save-rig", metavar="FILE", help="write the fitted rig and its covariance"),
    collective=True,
)
def fit(args: Namespace) -> "Result":
    from meterbar.core.storage.file_kinds import RIG
    from meterbar.core.storage.files import check_output

    rig, comm = options.rig_of(args), world()
    if args.save_rig and args.separately:
        raise InputError("--save-rig: separate fits give no one rig. Leave out --separately.")
    if args.save_rig:
        on_first_rank(comm, lambda: check_output(args.save_rig, RIG, args.data))
    result = _fit_in_time(args, rig) if args.transient else _fit_points(args, rig)
    if args.save_rig:
        on_first_rank(comm, lambda: result.save_rig(args.save_rig))
    return result


@command(
    "follow a log while it is being written",
    "rig.toml log.csv -o out",
    options.path(
        "-o",
        "--output",
        dest="folder",
        metavar="DIR",
        default="watch-report",
        help="the folder for the report that Ctrl-C writes (default: watch-report)",
    ),
    *options.RIG,
    options.path("log", metavar="LOG", help="the log"),
    options.EVERY,
    options.FREE,
    options.CALIBRATION,
    options.ENCODING,
    options.UNITS,
    options.ACCURACY,
    options.VERBOSE,
)
def watch(args: Namespace) -> "Result":
    from meterbar.cli.live import LiveLines

    live = LiveLines(f"Ctrl-C ends the watch, and writes the report into {args.folder}.")
    return mb.watch(
        options.rig_of(args),
        args.log,
        show=lambda status: live.show(status.lines()),
        every=args.every,
        **_of_every_fit(args),
        **options.given(args, "calibration", "encoding"),
    )


@command(
    "show what is read from a log",
    "log.csv",
    options.FOLDER,
    options.path("log", metavar="LOG", help="the log"),
    Option("--last", type=int, metavar="N", help="use only the last N rows"),
    options.ENCODING,
)
def inspect(args: Namespace) -> "Result":
    return mb.inspect_log(args.log, last=args.last, **options.given(args, "encoding"))


@command(
    "calibrate sensors in a bath",
    "bath/ -o cal.toml",
    options.path("logs", nargs="+", metavar="LOG", help="the logs of the baths, or their folder"),
    options.output_file("the calibration file to write"),
    Option(
        "--standard",
        metavar="SENSOR",
        help="the sensor that is taken to be right (default: the first)",
    ),
    Option(
        "--degree",
        type=int,
        default=2,
        help="the degree of each correction's polynomial (default: 2)",
    ),
    options.path("--rig", metavar="RIG", help="a rig file whose [channels] name the sensors"),
    options.SETTINGS,
    options.STEADY,
    options.ENCODING,
)
def calibrate(args: Namespace) -> "Result":
    from meterbar.core.storage.file_kinds import CALIBRATION
    from meterbar.core.storage.files import check_output

    if args.set and not args.rig:
        raise InputError("--set: there is no rig to change. Give one with --rig.")
    check_output(args.file, CALIBRATION, [*args.logs, *filter(None, [args.rig])])
    result = mb.calibrate(
        args.logs,
        rig=options.rig_of(args) if args.rig else None,
        standard=args.standard,
        degree=args.degree,
        **options.given(args, "steady", "encoding"),
    )
    result.write(args.file)
    return result


@command(
    "predict or fit a joint model",
    'joint.toml --pressure "2 MPa"',
    options.FOLDER,
    options.path("joint", metavar="JOINT", help="the joint file"),
    options.SETTINGS,
    Option(
        "--pressure",
        action="append",
        metavar="P",
        help="a pressure at which to predict, with its unit (repeatable)",
    ),
    options.path("--fit", metavar="JSON", help="a pressure series saved by reduce or fit"),
    Option("--free", metavar="KEYS", help="the joint's keys to fit, with commas between"),
)
def joint(args: Namespace) -> "Result":
    loaded = mb.load_joint(args.joint, options.settings_of(args))
    if bool(args.fit) != bool(args.free) or (args.fit and args.pressure):
        raise InputError("--fit: give it together with --free, and without --pressure.")
    if args.fit:
        return mb.fit_joint(loaded, args.fit, _keys(args.free))
    return mb.predict_joint(loaded, args.pressure or [])


def _fit_points(args: Namespace, rig: "mb.Rig") -> "Fit":
    if args.every is not None:
        raise InputError("--every: only a fit in time has windows. Add --transient.")
    return mb.fit(
        rig,
        on_first_rank(world(), lambda: options.points_of(args, rig)),
        separately=args.separately,
        monte_carlo=args.monte_carlo,
        seed=args.seed,
        check=args.check,
        method=args.method,
        **_of_every_fit(args),
    )


def _fit_in_time(args: Namespace, rig: "mb.Rig") -> "Fit":
    for name in options.given(args, "separately", "monte_carlo", "check", "steady"):
        flag = name.replace("_", "-")
        raise InputError(f"--{flag}: applies to steady points. Leave out it or --transient.")
    if args.read_as == "points" or len(args.window) > 1:
        raise InputError("--transient: fits one log, or one --window of it.")
    return mb.fit_transient(
        rig,
        args.data,
        every=args.every,
        window=next(iter(args.window), None),
        method=args.method,
        **_of_every_fit(args),
        **options.given(args, "calibration", "encoding"),
    )


def _of_every_fit(args: Namespace) -> dict[str, Any]:
    free = None if args.free is None else _keys(args.free)
    return {"free": free, "units": args.units, "accuracy": args.accuracy}


def _keys(text: str) -> list[str]:
    return [key.strip() for key in text.split(",") if key.strip() not in ("", "none")]
