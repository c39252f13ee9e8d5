"""Write subtypes.csv from the authors' two files of predicted subtypes, which must lie beside this script."""

from pathlib import Path

import pandas as pd

folder = Path(__file__).parent
cohorts = []
for cohort, name in {"CHOP": "CHOP", "R-CHOP": "RCHOP"}.items():
    predictions = pd.read_csv(folder / f"predictions-GSE10846-{name}.txt", sep="\t")
    samples = predictions["Sample"].str.extract(r"(GSM\d+)", expand=False)
    cohorts.append(pd.DataFrame({"sample": samples, "cohort": cohort, "subtype": predictions["PredictedClass"]}))
pd.concat(cohorts).to_csv(folder / "subtypes.csv", index=False)
