"""What the default says of one series, in the form that the scores need."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shiftpoint as sp


@dataclass
class Answer:
    """A peer fills in `positions` alone. A run that raised has only its `error`."""

    positions: np.ndarray = field(default_factory=lambda: np.array([], dtype=int))
    post: sp.Posterior | None = None
    warning: str | None = None
    error: str | None = None

    @property
    def seasonal(self):
        return self.post is not None and self.post.season is not None

    @property
    def changes(self):
        """`lower`, `upper` and `certainty` for each position."""
        if self.post is None or not len(self.positions):
            return pd.DataFrame({"lower": self.positions, "upper": self.positions, "certainty": 0})
        return self.post.changes

    def __str__(self):
        if self.error:
            return f"RAISED {self.error}"
        more = f" and {len(self.positions) - 8} more" if len(self.positions) > 8 else ""
        words = [f"{self.positions[:8].tolist()}{more}"]
        if self.seasonal:
            words.append(
                "period " + ", ".join(f"{p:.5g}" for p in np.ravel(self.post.model.period))
            )
        if self.warning:
            words.append(f"warned: {self.warning[:60]}")
        return "; ".join(words)


def default(y):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sp.ModelWarning)
        try:
            post = sp.detect(y, rng=0, progress=False)
            positions = post.changepoints
        except Exception as error:  # One bad series is a failing case, not the end of the run.
            return Answer(error=repr(error))
    said = [str(w.message) for w in caught if issubclass(w.category, sp.ModelWarning)]
    return Answer(positions, post, said[0] if said else None)
