"""From whatever a user passes as ``rng`` to the seeds of the Rust generator."""

from enum import IntEnum

import numpy as np

from shiftpoint._util import checks
from shiftpoint._util.types import Rng


class Purpose(IntEnum):
    """Each use of a seed has a stream of its own, so the order of use never matters."""

    DRAWS = 0
    COUNTS = 1
    CHAINS = 2


def seed_from(rng: Rng) -> int:
    """An integer that repeats the run when it is passed as ``rng``.

    A seed that is picked here has 53 bits, so that it survives JSON and spreadsheets' floats.
    """
    if rng is None or isinstance(rng, np.random.SeedSequence | np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer):
        raise TypeError(
            f"rng must be an integer, a NumPy Generator or SeedSequence, or None; it is {rng!r}."
        )
    return checks.whole("rng", rng, least=0, most=None)


def stream_seed(seed: int, purpose: Purpose) -> int:
    sequence = np.random.SeedSequence(seed, spawn_key=(int(purpose),))
    return int(sequence.generate_state(1, np.uint64)[0])
