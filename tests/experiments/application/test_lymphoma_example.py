"""The steps from GEO's series and the authors' subtypes to a fit, on a small invented series."""

import gzip
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from fusedbench.experiments.application import fit

EXAMPLE = Path(__file__).parents[3] / "examples" / "dlbcl_gse10846"


def test_the_series_and_the_subtypes_give_six_classes(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "example"))
    samples = [f"GSM{number}" for number in range(100, 150)]
    for cohort, members in {"CHOP": samples[:21], "RCHOP": samples[21:48]}.items():
        subtypes = ["ABC", "TypeIII", "GCB"] * (len(members) // 3)
        predictions = pd.DataFrame({"Sample": [f"{name}.cel" for name in members], "PredictedClass": subtypes})
        predictions.to_csv(f"predictions-GSE10846-{cohort}.txt", sep="\t", index=False)
    probes = pd.Index([f"{number}_at" for number in range(30)], name="ID_REF")
    values = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (30, 50)), probes, samples).to_csv(sep="\t")
    head = '!Series_title\t"Invented"\n!Sample_geo_accession\t' + "\t".join(samples)
    series = f"{head}\n!series_matrix_table_begin\n{values}!series_matrix_table_end\n"
    Path("GSE10846_series_matrix.txt.gz").write_bytes(gzip.compress(series.encode()))

    runpy.run_path("subtypes.py")
    analysis = yaml.safe_load(Path("analysis.yaml").read_text())
    data, penalty = analysis["data"] | {"most_variable": 16}, analysis["penalty"] | {"scheme": "approximate"}
    with pytest.warns(UserWarning) as warnings:
        result = fit(data.pop("path"), **data, penalty=penalty, network=analysis["network"], test={"permutations": 0})
    assert any("GSM148" in str(warning.message) for warning in warnings)
    assert result.precision.shape == (6, 16, 16) and sorted(result["size"].to_numpy()) == [7, 7, 7, 9, 9, 9]
