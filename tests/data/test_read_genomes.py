"""The genome formats' habits, as they show in the segments written."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading import lines, read
from shiftpoint._data.files.request import Request
from shiftpoint._data.files.tracks import read_tracks

STEP = np.random.default_rng(0).normal(np.repeat([0.0, 2.0], 30), 0.1).round(3)
STARTS = 1000 * np.arange(60)


@pytest.fixture
def segments(detect_command):
    def run(rows, *options, form="seg"):
        Path("genome.txt").write_text(lines(*rows, separator="\t"))
        result = detect_command("genome.txt", "--model=mean", "--format", form, *options)
        table = pd.read_csv(io.StringIO(result.stdout), sep="\t", dtype={"chrom": str})
        return table, result.stderr

    return run


def spans(table):
    return table.iloc[:, 1:4].to_numpy().tolist()


def cnr(values, width=500, depths=None, name="chr1"):
    depths = np.full(60, 100) if depths is None else depths
    cells = zip(STARTS, values, depths, strict=True)
    return [(name, start, start + width, "G", y, depth, 0.9) for start, y, depth in cells]


CNR = ("chromosome", "start", "end", "gene", "log2", "depth", "weight")


def test_bins_with_no_reads_are_counted_and_can_be_dropped(segments):
    values, depths = STEP.copy(), np.full(60, 100)
    values[[10, 45]], depths[10] = (-9, -20), 0
    rows = [CNR, *cnr(values, depths=depths), *cnr(np.full(60, -20), name="chrY")]
    table, said = segments(rows[:61])
    assert "2 bins with no reads" in said
    assert "--drop-low-coverage" in said
    assert table["num.mark"].sum() == 60
    table, said = segments(rows, "--drop-low-coverage")
    assert table["num.mark"].tolist() == [29, 29]
    assert "no values: 'chrY'" in said


def test_a_bedgraphs_level_is_the_mean_of_its_bases(segments):
    ends = np.cumsum(np.tile([1, 1000], 30))
    rows = zip(["chr1"] * 60, [0, *ends[:-1]], ends, np.tile([20, 30], 30), strict=True)
    table, _ = segments(rows)
    assert table["seg.mean"].tolist() == [pytest.approx(30_020 / 1001, rel=1e-5)]


@pytest.mark.parametrize("contigs", [2, 3000])
def test_starts_under_a_sam_header_count_from_one(segments, contigs):
    header = [("@HD", "VN:1.6"), *(("@SQ", f"SN:c{i}", "LN:9") for i in range(contigs))]
    rows = [(c, s + 1, s + 1000, y) for c in "123" for s, y in zip(STARTS, STEP, strict=True)]
    rows = [*header, ("CONTIG", "START", "END", "LOG2_COPY_RATIO"), *rows]
    assert spans(segments(rows)[0])[:2] == [["1", 1, 30_000], ["1", 30_001, 60_000]]
    assert segments(rows, form="cns")[0]["start"].tolist() == [0, 30_000] * 3
    assert read(lines(*rows, separator="\t"))["1"].index[0] == 1  # as in the file
    rows[-2] = ("3", 1, 2, "oops")
    with pytest.raises(ValueError, match=f"line {len(rows) - 1}: 'oops'"):
        read(lines(*rows, separator="\t"))


@pytest.mark.parametrize("first", [0, 1])
def test_other_starts_that_seem_to_count_from_one_get_a_note(first, caplog):
    rows = [("1", s + first, s + 1000, y) for s, y in zip(STARTS, STEP, strict=True)]
    read(lines(("chromosome", "start", "end", "ratio"), *rows))
    assert ("seem to count from 1" in caplog.text) == first


@pytest.mark.parametrize("names", [("chr1",), ("1", "X", "GL000207.1"), ("2L", "211000022278279")])
@pytest.mark.parametrize("form", [("y",), ("gene", "y"), ("gene", "y", "strand")])
def test_a_bed_file_is_bins_whatever_its_columns_and_chromosomes(names, form):
    rows = [
        (name, s, s + 1000, *({"gene": f"G{s // 9000}", "y": y, "strand": "+"}[c] for c in form))
        for name in names
        for s, y in zip(STARTS, STEP, strict=True)
    ]
    tracks = read_tracks(io.StringIO(lines(*rows, separator="\t")), Request())
    assert tuple(track.chromosome for track in tracks) == names
    assert tracks[-1].values["value"].to_dict() == dict(zip(STARTS, STEP, strict=True))
    assert tracks[-1].bins["end"].iloc[-1] == 60_000
    assert not tracks[-1].timed
    assert "gene" not in form or tracks[-1].genes[-1] == "G6"


def test_segments_of_overlapping_bins_do_not_overlap(segments):
    table, _ = segments([CNR, *cnr(STEP, width=1500)])
    assert spans(table) == [["chr1", 1, 30_000], ["chr1", 30_001, 60_500]]


def test_probes_come_out_by_chromosome_and_without_the_unmapped(segments):
    names = ("X", "10", "MT", "1", "2")
    rows = [(c, s + 1, y) for s, y in zip(STARTS, STEP, strict=True) for c in names]
    rows += [("0", 0, 9), ("0", 0, -9), ("2", 0, 9), ("---", "---", 9)]
    rows = [("[Data]",), ("SNP Name", "Chr", "Position", "LRR"), *(("rs1", *row) for row in rows)]
    table, said = segments(rows, "--by=Chr")
    assert table["chrom"].tolist()[::2] == ["1", "2", "10", "X", "MT"]
    assert set(table["num.mark"]) == {30}
    assert "4 unmapped probes" in said
