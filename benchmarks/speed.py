"""meterbar against the NGSolve peer and the release, as whole processes on one thread.

What is compared runs in turn and equally often, and each program's median run is shown. A speed
target counts as met only if meterbar's error is within the limit of the accuracy. For a fit that is
the error of its mesh and of its reduced-order model. The conductances' errors are shown too, but
they come mostly from the priors, since a fit allows for imperfections that these data do not have.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np
from processes import EXAMPLES, HERE, ONE_THREAD, RIG, SOLVE, Run, in_turn, medians, run, verdict
from release import release_environment, run_release, warm_release
from simulate_points import CONDUCTANCES, POINTS, POINTS_WITH_TABLE, TABLE

from meterbar.core.machine.system import cache_folder
from meterbar.core.results import Table
from meterbar.validation.cases.references import Reference, references

Targets = dict[str, bool]

PEER = HERE / "peer_ngsolve"
THESIS, ROUND = (references()[name] for name in ("sponagle at 4900", "necked-bars at 10000"))
#: In K, of the worst sensor from the converged reference. The peer's settings are tuned to them.
SENSOR_LIMITS = {"draft": 0.05, "normal": 0.011}
#: In K, of a reduced-order model from the full one.
REDUCED_LIMIT = 1e-3
#: Speeds against the peer.
SOLVE_TARGETS, FIT_TARGET = {"draft": 1.2, "normal": 1.5}, 5


def command(name: str, points: Path = POINTS) -> tuple[object, ...]:
    return "-m", "meterbar", name, RIG, points, "--json", "-q"


def first_run(*arguments: object, release: bool = False) -> Run:
    """With a cache that holds the compiled forms and nothing else."""
    warm = Path(release_environment()["METERBAR_CACHE"]) if release else cache_folder().resolve()
    (warm / "forms").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        Path(name, "forms").symlink_to(warm / "forms")
        env = ONE_THREAD | {"METERBAR_CACHE": name}
        return (run_release if release else run)(*arguments, env=env)


def sensor_error(solve: Run, reference: Reference) -> float:
    return float(np.abs(np.subtract(solve.json["sensors_C"], reference.sensors_C)).max())


@cache
def is_accurate(label: str, fit: tuple[object, ...]) -> bool:
    """Whether a fit's mesh and its reduced-order model are within their limits. It prints both."""
    mesh = sensor_error(run(*SOLVE, env=ONE_THREAD), THESIS)
    reduced = run(*fit, "--check", env=ONE_THREAD).json["reduced_model"]["error_at_optimum_K"]
    print(
        f"{label}: the mesh is within {mesh:.4f} K of the reference, and the reduced-order model"
        f" within {1e3 * reduced:.2g} mK of full solves."
    )
    return mesh <= SENSOR_LIMITS["normal"] and reduced <= REDUCED_LIMIT


def conductance_error(fit: Run) -> float:
    found = fit.json.get("conductances_W_m2K") or [
        point["conductance_W_m2K"] for point in fit.json["points"]
    ]
    return float(np.abs(found / CONDUCTANCES - 1).max())


def show(title: str, runs: Mapping[str, Run], columns: Mapping[str, Callable[[Run], str]]) -> None:
    cells = {
        **columns,
        "s": lambda timed: f"{timed.seconds:.2f}",
        "CPU s": lambda timed: f"{timed.cpu_seconds:.2f}",
        "MB": lambda timed: f"{timed.megabytes:.0f}",
    }
    rows = [(name, *(cell(timed) for cell in cells.values())) for name, timed in runs.items()]
    print(Table(title, ("program", *cells), rows), end="\n\n", flush=True)


def show_fits(title: str, runs: Mapping[str, Run]) -> None:
    show(title, runs, {"worst conductance": lambda timed: f"{conductance_error(timed):.2%}"})


def against_peer(
    ours: tuple[object, ...], peers: tuple[object, ...]
) -> dict[str, Callable[[], Run]]:
    """Both programs, at each accuracy."""
    return {
        f"{name}, {accuracy}": partial(first_run, *arguments)
        for accuracy in SENSOR_LIMITS
        for name, arguments in (
            ("NGSolve", (PEER, "--accuracy", accuracy, *peers)),
            ("meterbar", (*ours, "--accuracy", accuracy)),
        )
    }


def solves(reference: Reference) -> Targets:
    rig, conductance = EXAMPLES / f"{reference.rig}.toml", reference.conductance
    programs = against_peer(
        ("-m", "meterbar", "solve", rig, "--conductance", conductance, "--json", "-q"),
        ("solve", reference.rig, conductance),
    )
    in_turn(programs, 1)  # compiles the forms
    runs, error = in_turn(programs, 7), partial(sensor_error, reference=reference)
    show(
        f"One solve of {rig.name}",
        runs,
        {
            "degrees of freedom": lambda timed: f"{timed.json['unknowns']:,}",
            "worst sensor (K)": lambda timed: f"{error(timed):.4f}",
        },
    )
    targets = {}
    for accuracy, limit in SENSOR_LIMITS.items():
        peer, ours = runs[f"NGSolve, {accuracy}"], runs[f"meterbar, {accuracy}"]
        speed, target = peer.seconds / ours.seconds, SOLVE_TARGETS[accuracy]
        targets[
            f"{rig.stem}, {accuracy}: a solve is {target} times as fast as the peer's, both within"
            f" {limit} K: {speed:.2f}, with {error(ours):.4f} K against {error(peer):.4f} K"
        ] = speed >= target and max(error(ours), error(peer)) <= limit
    return targets


def first_fits() -> Targets:
    programs = against_peer(command("fit"), ("fit", POINTS))
    programs["meterbar, draft"]()  # compiles the forms, as the next line does for `normal`
    accurate = is_accurate("A linear fit", command("fit"))
    check = run(PEER, "--accuracy", "draft", "fit", POINTS, "--check", env=ONE_THREAD)
    runs = in_turn(programs, 3)
    show_fits("A first fit of eight simulated points", runs)
    draft, normal = (
        runs[f"NGSolve, {accuracy}"].seconds / runs[f"meterbar, {accuracy}"].seconds
        for accuracy in ("draft", "normal")
    )
    difference = check.json["derivative_error"]
    return {
        f"a first fit is accurate, and {FIT_TARGET} times as fast as the peer's: {normal:.2f}"
        f" (at draft {draft:.2f})": accurate and normal >= FIT_TARGET,
        f"the peer's derivatives are within 0.1 % of finite differences: {difference:.1e}": (
            difference <= 1e-3
        ),
    }


def cached_fits() -> Targets:
    with_table = *command("fit", POINTS_WITH_TABLE), "--set", "=".join(TABLE)
    programs = {
        "release, with a table": partial(run_release, *with_table, env=ONE_THREAD),
        "with a table": partial(run, *with_table, env=ONE_THREAD),
        "linear": partial(run, *command("fit"), env=ONE_THREAD),
        "reduce, the 1-D formula": partial(run, *command("reduce"), env=ONE_THREAD),
    }
    # These three runs also fill the caches.
    table_accurate = is_accurate("A fit with a table", with_table)
    linear_accurate = is_accurate("A linear fit", command("fit"))
    programs["release, with a table"]()
    runs = in_turn(programs, 3)
    show_fits("A cached fit of eight simulated points", runs)
    release, table, linear, formula = (timed.seconds for timed in runs.values())
    return {
        "a cached fit with a table is accurate, and 15 times as fast as the release's:"
        f" {release / table:.1f}": table_accurate and release >= 15 * table,
        f"it takes at most twice a linear one: {table / linear:.2f}": (
            table_accurate and table <= 2 * linear
        ),
        f"a linear one is accurate, and takes at most twice `reduce`: {linear / formula:.2f}": (
            linear_accurate and linear <= 2 * formula
        ),
    }


def memory() -> Targets:
    """Peaks vary little, so each program runs once."""
    warm_release(RIG)
    first_run(*SOLVE)  # compiles the forms
    works = {"solve": SOLVE, "first fit": command("fit")}
    programs = {
        f"{name}, {work}": partial(first_run, *arguments, release=name == "release")
        for work, arguments in works.items()
        for name in ("release", "meterbar")
    }
    runs = in_turn(programs, 1)
    show("Peak memory at normal accuracy", runs, {})
    shares = {
        work: runs[f"meterbar, {work}"].megabytes / runs[f"release, {work}"].megabytes
        for work in works
    }
    return {
        f"a {work} takes no more memory than the release's: {share:.2f}": share <= 1
        for work, share in shares.items()
    }


def reduced_order_model() -> Targets:
    """In a process of its own: on Linux, a child's peak memory starts from its parent's."""
    found = run(HERE / "reduced_order_model.py", env=ONE_THREAD).json
    error, speed = found["error_K"], found["full_s"] / found["reduced_s"]
    print(
        f"Reduced-order model: {found['basis_vectors']} basis vectors;"
        f" {1e6 * found['reduced_s']:.0f} µs a solve against {found['full_s']:.2f} s.\n"
    )
    return {
        f"the reduced-order model is within 1 mK of the full one: {1e3 * error:.2g}": (
            error <= REDUCED_LIMIT
        ),
        f"it is 10,000 times as fast: {speed:,.0f}": speed > 1e4,
    }


def monte_carlo() -> Targets:
    lines = POINTS.read_text(encoding="utf-8").splitlines()
    with tempfile.TemporaryDirectory() as name:
        point = Path(name, "one-point.csv")
        point.write_text(f"{lines[0]}\n{lines[3]}\n", encoding="utf-8")
        draws = *command("fit", point), "--monte-carlo", 10000
        runs = medians({"solve": SOLVE, "10,000 refits": draws}, 3)
    show("Monte Carlo for one point, with the model cached", runs, {})
    ratio = runs["10,000 refits"].seconds / runs["solve"].seconds
    return {f"10,000 refits take at most three solves: {ratio:.2f}": ratio <= 3}


PARTS: dict[str, Callable[[], Targets]] = {
    "solve": partial(solves, THESIS),
    "round": partial(solves, ROUND),
    "fit": first_fits,
    "cached": cached_fits,
    "memory": memory,
    "reduced-order": reduced_order_model,
    "monte-carlo": monte_carlo,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=PARTS, help="by default all of them")
    targets = Targets()
    for name in parser.parse_args().parts or PARTS:
        targets |= PARTS[name]()
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
