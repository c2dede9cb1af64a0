"""Draw the manual's pictures again, into docs/images."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageChops

import meterbar as mb
from meterbar.report.drawing.dimensioned import rig_drawing
from meterbar.report.plots.style import GREY, legend, log_if_wide, panels, plot_style, series
from meterbar.report.views.pictures import render, scene_of

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "meterbar" / "examples"
#: In pixels, round what is left after cropping.
MARGIN = 15


def save(png: bytes, name: str) -> None:
    """Cropped, and in 256 colours to keep the repository small."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image = image.crop(ImageChops.invert(image).getbbox())
    framed = Image.new("RGB", (image.width + 2 * MARGIN, image.height + 2 * MARGIN), "white")
    framed.paste(image, (MARGIN, MARGIN))
    few = framed.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few.save(ROOT / "docs" / "images" / name, optimize=True)


def convergence(rig: mb.Rig) -> bytes:
    studies = {
        "graded towards the singular edges": mb.converge(rig, 4900, tolerance=0.005),
        "uniform": mb.converge(rig, 4900, uniform=True),
    }
    limit = next(iter(studies.values())).trends[0].limit
    with plot_style():
        figure, (values, errors) = panels(2, 3.5)
        for n, (name, study) in enumerate(studies.items()):
            x = np.array([level.unknowns / 1e3 for level in study.levels])
            y = np.array([level.sensors_C[0] for level in study.levels])
            values.plot(x, y, label=name, **series(n))
            errors.plot(x, abs(y - limit), **series(n))
            offset, side = ((0, 8), "center") if n else ((-4, -12), "right")
            for level, *place in zip(study.levels, x, abs(y - limit), strict=True):
                label = level.label.partition(" (")[0]
                errors.annotate(label, place, offset, textcoords="offset points", ha=side, size=8)
        values.axhline(
            limit, color=GREY, linestyle=":", label=f"extrapolated limit, {limit:.2f} °C"
        )
        values.set_ylabel("first sensor, °C")
        errors.set_ylabel("distance from the limit, K")
        log_if_wide(errors, "y", [1e-3, 20])
        for axes in (values, errors):
            axes.set_xlabel("degrees of freedom, thousands")
            log_if_wide(axes, "x", [2, 150], 3)
        errors.set(xlim=(1.5, 200), ylim=(3e-4, 30))
        figure.suptitle(
            "Simulated: the thesis rig (some dimensions assumed) at 4900 W/(m²K)", size=10
        )
        legend(figure)
        figure.savefig(png := io.BytesIO(), dpi=160)
    return png.getvalue()


def drawings() -> None:
    for path in sorted(EXAMPLES.glob("gallery/*.toml")):
        with plot_style():
            save(rig_drawing(mb.load_rig(path)).content("png", dpi=130), f"{path.stem}.png")


def main() -> None:
    drawings()
    rig = mb.load_rig(EXAMPLES / "sponagle.toml")
    field = mb.solve(rig, 4900)._field
    save(render(scene_of(rig, field.mesh, field), [["parts", "field"]])[0], "rig.png")
    save(convergence(rig), "convergence.png")


if __name__ == "__main__":
    main()
