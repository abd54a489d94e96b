"""Copy number along a genome.

A tumour has lost part of one chromosome, and amplified a short stretch of another. The file has a
log ratio for each bin, in CNVkit's format. Each chromosome is a series of its own, and only its
level can change. `shiftpoint detect tumour.cnr --model robust --output tumour.cns` does the same
from a shell, and writes the segments for CNVkit.
"""

import numpy as np
import pandas as pd
import shiftpoint as sp

rng = np.random.default_rng(0)
copies = {
    "chr7": np.repeat([2, 7, 2], [550, 20, 1020]),
    "chr8": np.full(1450, 2),
    "chr9": np.repeat([1, 2], [400, 980]),
}
tables = []
for chromosome, number in copies.items():
    start = 100_000 * np.arange(len(number))
    log2 = np.log2(number / 2) + 0.2 * rng.standard_t(4, len(number))
    bins = {"chromosome": chromosome, "start": start, "end": start + 100_000, "gene": "-"}
    tables.append(pd.DataFrame({**bins, "log2": log2.round(3)}))
pd.concat(tables).to_csv("tumour.cnr", sep="\t", index=False)

batch = sp.detect_many(sp.read("tumour.cnr"), model=sp.StudentMean(), rng=0)
for chromosome, post in batch.items():
    for segment in post.segments.itertuples():
        place = f"{chromosome} from {segment.first_time / 1e6:.1f} Mb"
        print(f"{place}: {2 * 2**segment.mean:.1f} copies in {segment.end - segment.start} bins")

batch["chr7"].plot().savefig("genome.png")
