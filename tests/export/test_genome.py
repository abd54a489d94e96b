"""Genomes in and out, each format with its own coordinates."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shiftpoint as sp
from matplotlib.figure import Figure


@pytest.fixture
def bins(detect_command):
    """Bins of 100 bases every 1,000. On chr2, the level rises at bin 30."""
    rng = np.random.default_rng(0)
    starts = 1000 * np.tile(np.arange(60), 2)
    frame = pd.DataFrame(
        {
            "chromosome": np.repeat(["chr2", "chrX"], 60),
            "start": starts,
            "end": starts + 100,
            "gene": np.repeat(["A", "B,A", "-", "Antitarget"], 30),
            "log2": rng.normal(np.repeat([0, 2, -1, -1], 30), 0.1),
            "depth": 10.0,
            "weight": rng.uniform(0.5, 1, 120),
        }
    )
    frame.to_csv("tumour.cnr", sep="\t", index=False)
    return frame


def rows(result, **options):
    return pd.read_csv(io.StringIO(result.stdout), sep="\t", **options)


def test_cns_counts_from_zero_and_weighs_its_bins(detect_command, bins):
    found = rows(detect_command("tumour.cnr", "--format", "cns"))
    assert found[["chromosome", "start", "end", "gene", "probes"]].to_numpy().tolist() == [
        ["chr2", 0, 29_100, "A", 30],
        ["chr2", 30_000, 59_100, "B,A", 30],
        ["chrX", 0, 59_100, "-", 60],
    ]
    first = bins[:30]
    assert found["log2"][0] == pytest.approx(np.average(first.log2, weights=first.weight), rel=1e-5)
    assert found["weight"][0] == pytest.approx(first.weight.sum(), rel=1e-5)


def test_the_weights_of_a_cnr_enter_the_likelihood(detect_command, bins):
    found = json.loads(detect_command("tumour.cnr", "--format", "json").stdout)["series"][1]
    own = bins[60:]
    expected = sp.detect(own["log2"], sp.GaussianMean(weights=own["weight"]))
    assert found["log_evidence"] == pytest.approx(expected.log_evidence, rel=1e-12)
    assert "count equally" in detect_command("tumour.cnr", "--model", "trend").stderr


def test_a_bin_of_no_weight_makes_no_change(detect_command, bins):
    bins.loc[80:85, ["log2", "weight"]] = [-20, 0]
    bins.to_csv("tumour.cnr", sep="\t", index=False)
    assert rows(detect_command("tumour.cnr", "--format", "cns"))["probes"].tolist() == [30, 30, 54]


@pytest.mark.parametrize("head", ["", 'browser hide all\ntrack type=bedGraph name="a b"\n'])
@pytest.mark.parametrize("separator", ["\t", " "])
def test_bedgraph_gives_bed_from_zero_and_seg_from_one(head, separator, detect_command, bins):
    table = bins[["chromosome", "start", "end", "log2"]]
    Path("cover.bedGraph").write_text(head + table.to_csv(sep=separator, header=False, index=False))
    bed = rows(detect_command("cover.bedGraph", "--format", "bed"), header=None)
    assert bed.iloc[1].tolist() == ["chr2", 30_000, 59_100, pytest.approx(2, abs=0.1)]
    seg = rows(detect_command("cover.bedGraph", "--format", "seg"))
    assert seg.iloc[1].tolist()[:5] == ["cover", "chr2", 30_001, 59_100, 30]
    assert list(sp.read("cover.bedGraph")) == ["chr2", "chrX"]


def test_a_probe_covers_the_one_base_at_its_position(detect_command, bins):
    probes = pd.DataFrame({"Chr": bins.chromosome, "Position": bins.start + 1, "LRR": bins.log2})
    probes.sample(frac=1, random_state=0).sort_values("Chr").to_csv("array.csv", index=False)
    assert "--by Chr" in detect_command("array.csv", status=2).stderr
    seg = rows(detect_command("array.csv", "--by", "Chr", "--format", "seg"))
    bed = rows(detect_command("array.csv", "--by", "Chr", "--format", "bed"), header=None)
    assert seg.iloc[1].tolist()[1:4] == ["chr2", 30_001, 59_001]
    assert bed.iloc[1].tolist()[:3] == ["chr2", 30_000, 59_001]


def test_only_seg_holds_several_samples(detect_command, bins):
    bins.to_csv("normal.cnr", sep="\t", index=False)
    pd.concat([bins.assign(case="p"), bins.assign(case="q")]).to_csv("long.csv", index=False)
    seg = rows(detect_command("tumour.cnr", "normal.cnr", "--format=seg", "--plot=genomes.png"))
    assert seg["ID"].tolist() == ["tumour"] * 3 + ["normal"] * 3
    assert Path("genomes.png").read_bytes().startswith(b"\x89PNG")
    assert set(rows(detect_command("long.csv", "--by=case", "--format=seg"))["ID"]) == {"p", "q"}
    refused = detect_command("tumour.cnr", "normal.cnr", "--format=cns", status=2)
    assert "--format seg" in refused.stderr


def test_cnvkit_reads_our_cns_and_seg(detect_command, data):
    import cnvlib
    from cnvlib import call
    from skgenome import tabio

    source = data / "files" / "amplicon.cnr"
    detect_command(source, "--output", "ours.cns")
    detect_command(source, "--output", "ours.seg")
    cnr, cns, seg = cnvlib.read(str(source)), cnvlib.read("ours.cns"), tabio.read("ours.seg", "seg")
    columns = ["chromosome", "start", "end", "probes", "log2"]
    assert seg.data[columns].to_numpy().tolist() == cns.data[columns].to_numpy().tolist()
    assert cns["probes"].sum() == len(cnr)
    for segment, inside in cnr.by_ranges(cns, mode="inner"):
        assert len(inside) == segment.probes
        mean = np.average(inside["log2"], weights=inside["weight"])
        assert segment.log2 == pytest.approx(mean, rel=1e-5)
    assert (call.do_call(cns, method="threshold")["cn"] >= 0).all()


def test_the_printout_is_in_coordinates_with_genes(detect_command, bins):
    told, table, _ = detect_command("tumour.cnr").stdout.split("\n\n")
    headline, sentence = told.splitlines()
    assert headline == "1 change in 1 of 2 chromosomes."
    assert sentence.startswith("log2 rose by ")
    assert sentence.endswith(", at chr2:30,000, within A.")
    cells = [line.split() for line in table.splitlines()[1:]]
    assert [row[:4] for row in cells] == [
        ["chr2", "0", "29,100", "30"],
        ["chr2", "30,000", "59,100", "30"],
        ["chrX", "0", "59,100", "60"],
    ]
    assert cells[1][5:] == ["1.00", "B,", "A"]


@pytest.mark.parametrize("rows", [60, 120], ids=["chromosome", "genome"])
def test_dead_bins_are_named_and_set_no_axis(rows, detect_command, bins, monkeypatch):
    bins.loc[[10, 11], ["log2", "depth"]] = -25, 0
    bins[:rows].to_csv("tumour.cnr", sep="\t", index=False)
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    printed = detect_command("tumour.cnr", "--plot=tumour.png").stdout
    assert printed.count(", where bins have no reads.") == 2
    assert ["chr2", "10,000", "11,100", "2", "no", "reads"] in [
        line.split()[:6] for line in printed.splitlines()
    ]
    low, high = figures[0].axes[0].get_ylim()
    assert -2 < low < -0.2
    assert 2 < high < 3
    assert "chr2:30,000" in figures[0].get_suptitle() or rows == 120
