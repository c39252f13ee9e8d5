"""CPU seconds and peak memory to read a table of 50,000 rows, and keep the 200 most variable.

Run as ``python benchmarks/reading.py [SAMPLES]``. Each form is read in a process of its own.
"""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS, KEPT = 50_000, 200


def write(folder: Path, samples: int) -> None:
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    names = [f"s{i}" for i in range(samples)]
    pd.DataFrame({"sample": names, "group": np.arange(samples) % 2}).to_csv(folder / "samples.csv", index=False)
    values = (8 + rng.uniform(0.5, 2, (ROWS, 1)) * rng.standard_normal((ROWS, samples))).round(5)
    frame = pd.DataFrame(values, [f"gene{j}" for j in range(ROWS)], names)
    text = frame.to_csv()
    (folder / "plain.csv").write_text(text)
    (folder / "packed.csv.gz").write_bytes(gzip.compress(text.encode(), 1))
    (folder / "decimal_commas.csv").write_text(text.replace(",", ";").replace(".", ","))
    frame.mask(rng.random(frame.shape) < 0.05).to_csv(folder / "missing.csv", na_rep="NA")
    frame.T.to_csv(folder / "samples_in_rows.csv")
    frame.to_parquet(folder / "table.parquet")


def read(path: Path) -> None:
    from fusedbench.experiments.tables import parse_data, read_design

    keys = {"path": path, "samples": path.with_name("samples.csv"), "group": "group", "missing": "impute"}
    start = time.process_time()
    design = read_design(parse_data("data", keys | {"most_variable": KEPT}))
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    assert len(design.variables) == KEPT
    print(f"{path.name:22} {path.stat().st_size / 1e6:5.0f} MB {seconds:5.1f} s {peak:6.0f} MB of memory")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--read"]:
        read(Path(sys.argv[2]))
    elif sys.argv[1:2] == ["--write"]:
        write(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            # A child would inherit this process's peak, had the tables been made here.
            subprocess.run([sys.executable, __file__, "--write", folder, (sys.argv[1:] or ["100"])[0]], check=True)
            for path in sorted(set(Path(folder).iterdir()) - {Path(folder, "samples.csv")}):
                subprocess.run([sys.executable, "-W", "ignore", __file__, "--read", path], check=True)
