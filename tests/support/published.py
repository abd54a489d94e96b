"""The published series, and the reference posteriors that go with them."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import shiftpoint as sp

REFERENCE = Path(__file__).resolve().with_name("reference.json")
FOLDER = Path(os.environ.get("SHIFTPOINT_DATA", REFERENCE.parents[3] / "shared" / "data"))
TURING = [
    "bank",
    "brent_spot",
    "businv",
    "co2_canada",
    "gdp_argentina",
    "jfk_passengers",
    "ozone",
    "quality_control_1",
    "quality_control_3",
    "quality_control_5",
    "shanghai_license",
    "uk_coal_employ",
    "well_log",
]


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


def tumours(folder):
    """The log ratios of each tumour chromosome."""
    with np.load(folder / "tumours.npz") as arrays:
        return [values.astype(float) for values in arrays.values() if values.dtype.kind == "f"]


def turing_series(folder):
    """The name, the values with any dates, and the labels of each TCPD series of one column."""
    labels = json.loads((folder / "tcpd" / "annotations.json").read_text())
    for name in TURING:
        record = json.loads((folder / "tcpd" / f"{name}.json").read_text())
        time = record["time"]
        dates = pd.to_datetime(time["raw"], format=time["format"]) if "format" in time else None
        yield name, pd.Series(record["series"][0]["raw"], dates, dtype=float), labels[name]


def cases():
    return json.loads(REFERENCE.read_text())


def name_of(case):
    return Path(case["series"].partition(".")[0]).name


def stored(name, prior):
    (found,) = (c for c in cases() if name_of(c) == name and c["prior"][0] == prior)
    return found


def case(folder, name, prior="Geometric"):
    """The arguments for `detect`, and the reference figures."""
    found = stored(name, prior)
    settings = {key: getattr(sp, found[key][0])(**found[key][1]) for key in ("model", "prior")}
    pmf = np.zeros(max(map(int, found["count_pmf"])) + 1)
    pmf[list(map(int, found["count_pmf"]))] = list(found["count_pmf"].values())
    return {"y": series(folder, name), **settings}, {**found, "count_pmf": pmf}
