"""Monte Carlo propagation after JCGM 101: seeded, and the same on any number of ranks."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.progress import progress_bar

#: Draws are dealt in blocks, each with its own stream, so that no draw depends on who makes it.
BLOCK = 250


def propagate(
    model: Callable[[Floats], Floats], inputs: int, count: int, seed: int, comm: Any
) -> Floats:
    """(count, outputs). `model` takes rows of `inputs` standard normal draws to rows of outputs."""
    starts, mine, shown = range(0, count, BLOCK), {}, time.monotonic()
    with progress_bar("Monte Carlo", count, "draws") as bar:
        for start in starts[comm.rank :: comm.size]:
            stream = np.random.default_rng([seed, start // BLOCK])
            mine[start] = model(stream.standard_normal((min(BLOCK, count - start), inputs)))
            bar.reach(min(start + comm.size * BLOCK, count))
            if time.monotonic() - shown > 2:
                bar.say(f"Monte Carlo: {start:,} of {count:,} draws")
                shown = time.monotonic()
    blocks = {start: block for part in comm.allgather(mine) for start, block in part.items()}
    return np.concatenate([blocks[start] for start in starts])


@dataclass(frozen=True, eq=False)
class Spread:
    """What the draws of one output say."""

    mean: float
    u: float
    #: The probabilistically symmetric 95 % interval.
    low: float
    high: float
    draws: Floats

    def to_dict(self, unit: str) -> dict[str, Any]:
        """`unit` ends the keys."""
        return {
            "draws": len(self.draws),
            f"mean{unit}": self.mean,
            f"u{unit}": self.u,
            f"interval_95{unit}": [self.low, self.high],
        }


def spread_of(draws: Floats) -> Spread:
    low, high = np.quantile(draws, [0.025, 0.975])
    return Spread(float(draws.mean()), float(draws.std(ddof=1)), float(low), float(high), draws)
