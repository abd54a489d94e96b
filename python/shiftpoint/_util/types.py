"""Type aliases that the modules share."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats: TypeAlias = NDArray[np.float64]
    Integers: TypeAlias = NDArray[np.int64]
else:
    Floats = Integers = np.ndarray

Rng: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"
