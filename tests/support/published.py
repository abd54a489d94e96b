"""The published series, and the reference posteriors that go with them."""

import functools
import json

import numpy as np
import pandas as pd
import shiftpoint as sp


@functools.cache
def series(folder, name):
    if name == "well_log":
        return np.loadtxt(folder / "well_log.txt")
    if name == "coal":
        return pd.read_csv(folder / "coal.csv")["disasters"].to_numpy()
    if name == "brent_spot":
        prices = json.loads((folder / "tcpd" / "brent_spot.json").read_text())["series"][0]["raw"]
        return 100 * np.diff(np.log(prices))
    if name == "snp_array":
        table = pd.read_csv(folder / "snp_array.txt.gz", sep="\t")
        return table.filter(like="Log R Ratio").iloc[:, 0].dropna().to_numpy()
    return pd.read_csv(folder / "neuroblastoma.csv")["logratio"].to_numpy()


def case(folder, name, prior="Geometric"):
    """The arguments for `detect`, and the reference figures."""
    cases = json.loads((folder / "reference.json").read_text())
    (found,) = (c for c in cases if name in c["series"] and c["prior"][0] == prior)
    settings = {key: getattr(sp, found[key][0])(**found[key][1]) for key in ("model", "prior")}
    pmf = np.zeros(max(map(int, found["count_pmf"])) + 1)
    pmf[list(map(int, found["count_pmf"]))] = list(found["count_pmf"].values())
    return {"y": series(folder, name), **settings}, {**found, "count_pmf": pmf}
