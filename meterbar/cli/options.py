"""The arguments that several commands share, and the values that they stand for."""

import os
from argparse import Namespace
from typing import Any

import meterbar as mb
from meterbar.cli.command import Option


def path(*names: str, **keywords: Any) -> Option:
    """A shell leaves the ``~`` of ``--output=~/out`` or of a quoted name as it is."""
    return Option(*names, type=os.path.expanduser, **keywords)


def output_folder(required: bool = False) -> Option:
    words = "write a report, with CSV and JSON, into this folder"
    return path("-o", "--output", dest="folder", metavar="DIR", required=required, help=words)


def output_file(words: str, required: bool = True) -> Option:
    return path("-o", "--output", dest="file", metavar="FILE", required=required, help=words)


def sample(many: bool = False) -> tuple[Option, ...]:
    more = " (repeatable)" if many else ""
    words = (
        "the sample's conductance with its unit, or its impedance, as in '2 K*cm^2/W'; a bare"
        f" number is in W/(m^2*K); not needed if the rig measures a part's conductivity{more}"
    )
    return (
        Option("--conductance", action="append", metavar="H", help=words),
        path("--joint", metavar="JOINT", help="a joint file, in place of a conductance"),
        Option(
            "--pressure",
            action="append",
            metavar="P",
            help=f"the pressure on the joint, with its unit{more}",
        ),
    )


FOLDER = output_folder()
SETTINGS = Option(
    "--set",
    action="append",
    default=[],
    metavar="KEY=VALUE",
    help="change a key, as in 'heater.power=20 W'; 'none' removes one (repeatable)",
)
RIG = path("rig", metavar="RIG", help="the rig file"), SETTINGS
ACCURACY = Option(
    "--accuracy",
    choices=("draft", "normal", "fine"),
    default="normal",
    help="how fine the mesh is (default: normal)",
)
REFINE = Option(
    "--refine",
    type=float,
    default=1.0,
    metavar="F",
    help="divide the size of the cells by F (default: 1)",
)
METHOD = Option(
    "--method",
    choices=("line", "endpoints"),
    default="line",
    help="the 1-D formula's line: through all of a bar's sensors, or through its outer two"
    " (default: line)",
)
STEADY = Option(
    "--steady", metavar="DRIFT", help="the most drift of a steady state (default: '0.05 K/2 min')"
)
ENCODING = Option(
    "--encoding",
    metavar="NAME",
    help="the encoding of the data's text files, such as gbk or cp1251 (default: detected)",
)
CALIBRATION = path(
    "--calibration",
    metavar="FILE",
    help="the sensors' calibration file, or 'none' to skip a folder's own",
)
UNITS = Option(
    "--units",
    default="W/(m^2*K)",
    help="the unit of the result: a conductance, such as W/(m^2*K) (default) or W/(cm^2*K), or"
    " an impedance, such as K*cm^2/W or degC*in^2/W",
)
VERBOSE = Option(
    "-v", "--verbose", action="store_true", help="print every table, not only the result"
)
FREE = Option(
    "--free",
    metavar="KEYS",
    help="the keys to fit beside each conductance, with commas between, or 'none'"
    " (default: losses.lateral,losses.top,losses.sink)",
)
EVERY = Option(
    "--every", metavar="T", help="follow the conductance in windows of this length, such as '10 s'"
)
READINGS = (
    *RIG,
    path("data", nargs="+", metavar="DATA", help="points tables, logs or folders"),
    METHOD,
    CALIBRATION,
    STEADY,
    Option(
        "--window",
        action="append",
        default=[],
        metavar="START:END",
        help="seconds of a log to average, instead of its steady states (repeatable)",
    ),
    Option(
        "--read-as",
        choices=("auto", "points", "log"),
        default="auto",
        help="whether a table's rows are steady points or a log (default: auto)",
    ),
    ENCODING,
    UNITS,
    VERBOSE,
)


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that the user gave, so that the others keep the function's default."""
    return {name: value for name in names if (value := getattr(args, name))}


def settings_of(args: Namespace) -> dict[str, Any]:
    from meterbar.core.storage.settings import Written
    from meterbar.rig.settings import parse_setting

    return Written(map(parse_setting, args.set))


def rig_of(args: Namespace) -> "mb.Rig":
    return mb.load_rig(args.rig, settings_of(args))


def sample_of(args: Namespace) -> dict[str, Any]:
    joint = mb.load_joint(args.joint) if args.joint else None
    return {"conductance": args.conductance, "joint": joint, "pressure": args.pressure}


def points_of(args: Namespace, rig: "mb.Rig") -> "list[mb.Point]":
    options = {"calibration": args.calibration, "windows": args.window, "read_as": args.read_as}
    return mb.read_points(args.data, rig, **options, **given(args, "steady", "encoding"))
