"""The commands that simulate a rig, and those that check the 3-D model on this machine."""

from argparse import Namespace
from typing import TYPE_CHECKING

import meterbar as mb
from meterbar.cli import options
from meterbar.cli.command import Option, command

if TYPE_CHECKING:
    from meterbar.core.results import Result

_EXAMPLE = 'rig.toml --conductance "4900 W/(m^2*K)"'


@command(
    "simulate the sensors' readings",
    _EXAMPLE,
    options.FOLDER,
    *options.RIG,
    *options.sample(),
    options.ACCURACY,
    options.REFINE,
    Option("--duration", metavar="T", help="also simulate so long a warm-up, such as '10 min'"),
    collective=True,
)
def solve(args: Namespace) -> "Result":
    rig, sample = options.rig_of(args), options.sample_of(args)
    return mb.solve(
        rig, **sample, accuracy=args.accuracy, refine=args.refine, duration=args.duration
    )


@command(
    "measure the mesh's error",
    _EXAMPLE,
    options.FOLDER,
    *options.RIG,
    *options.sample(),
    Option("--uniform", action="store_true", help="use meshes without grading"),
    Option(
        "--study",
        choices=("core", "jacket", "layer"),
        help="vary only the core's cells, the jacket's cells or the layer's thickness",
    ),
    Option(
        "--size",
        action="append",
        metavar="L",
        help="a size for --study or --uniform, such as '8 mm' (repeatable)",
    ),
    Option(
        "--tolerance",
        default="0.05 K",
        metavar="T",
        help="the error allowed on a sensor (default: 0.05 K)",
    ),
    collective=True,
)
def converge(args: Namespace) -> "Result":
    rig, sample = options.rig_of(args), options.sample_of(args)
    choices = {"uniform": args.uniform, "study": args.study, "tolerance": args.tolerance}
    return mb.converge(rig, **sample, sizes=args.size, **choices)


@command(
    "say how wrong the 1-D formula is",
    _EXAMPLE,
    options.FOLDER,
    *options.RIG,
    *options.sample(many=True),
    options.METHOD,
    options.ACCURACY,
    Option(
        "--within",
        default="10 %",
        metavar="E",
        help="the total error for the measurable range (default: 10 %%)",
    ),
    collective=True,
)
def bias(args: Namespace) -> "Result":
    rig, sample = options.rig_of(args), options.sample_of(args)
    return mb.bias(rig, **sample, method=args.method, accuracy=args.accuracy, within=args.within)


@command(
    "run a study of many cases",
    "study.toml -o out",
    options.path("study", metavar="STUDY", help="the study file"),
    options.output_folder(required=True),
    options.SETTINGS,
    options.ENCODING,
    collective=True,
)
def sweep(args: Namespace) -> "Result":
    settings = options.settings_of(args)
    return mb.sweep(args.study, args.folder, settings=settings, **options.given(args, "encoding"))


@command(
    "choose a rig for a range of conductances",
    "design.toml -o out",
    options.FOLDER,
    options.path("specification", metavar="DESIGN", help="the design file"),
    options.SETTINGS,
    collective=True,
)
def design(args: Namespace) -> "Result":
    return mb.design(args.specification, settings=options.settings_of(args))


@command(
    "write the mesh or the solids",
    "rig.toml -o rig.msh",
    *options.RIG,
    options.ACCURACY,
    options.REFINE,
    options.output_file(
        "the file to write, ending in .msh, .step, .vtu, .xdmf, .inp, .nas or .bdf"
    ),
)
def mesh(args: Namespace) -> "Result":
    rig = options.rig_of(args)
    return mb.write_mesh(rig, args.file, accuracy=args.accuracy, refine=args.refine)


@command(
    "show the rig in a window",
    _EXAMPLE,
    *options.RIG,
    *options.sample(),
    Option(
        "--show",
        choices=("parts", "mesh", "field", "drawing"),
        help="what to show (default: the drawing beside the field or the parts)",
    ),
    options.output_file(
        "a PNG file (for a drawing, also SVG or PDF) to write instead of opening a window",
        required=False,
    ),
    collective=True,
)
def view(args: Namespace) -> "Result":
    return mb.view(options.rig_of(args), **options.sample_of(args), show=args.show, path=args.file)


@command("run the benchmark cases on this machine", "", options.FOLDER, collective=True)
def validate(args: Namespace) -> "Result":
    return mb.validate()


@command("check the installation, and say how to mend it", "")
def doctor(args: Namespace) -> "Result":
    return mb.doctor()
