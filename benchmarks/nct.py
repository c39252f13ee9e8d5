"""The NCT and stabJGL beside their peers' times. With --size, the NCT's error rate and its skipped penalties."""

import argparse
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import cpu_seconds, peer_scale, scenario_data

from fusedbench.estimators import methods
from fusedbench.estimators.differential.ebic_path import ebic_fits
from fusedbench.estimators.lasso.problem import Stopping

NCT_SECONDS, STABJGL_SECONDS = 33.0, 14.0
"""The R packages' recorded times: for 1,000 permutations at p = 17 and n = 250, and at p = 20 and n = 100."""

QGRAPH = """
suppressMessages(library(qgraph))
rows <- as.matrix(read.table(commandArgs(TRUE)))
fit <- function() suppressWarnings(EBICglasso(cor(rows[sample(500, 250), ]), 250, verbose = FALSE))
invisible(fit())
cat(sum(system.time(for (i in 1:50) fit())[1:2]) / 50)
"""


def haslbeck(n: int, p: int = 17, delta: float = 0.1, replicate: int = 0) -> list[np.ndarray]:
    return scenario_data("haslbeck", f"n={n}", f"p={p}", f"delta={delta}", "published=null", replicate=replicate)[0]


def qgraph_seconds(samples: list[np.ndarray]) -> float | None:
    """Time one of the fits that the R package's NCT consists of, if qgraph is installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder) / "rows.txt", np.vstack(samples))
        result = subprocess.run(["Rscript", "-e", QGRAPH, str(path)], capture_output=True, text=True)
    return float(result.stdout) if result.returncode == 0 else None


def speed() -> None:
    methods.nct(haslbeck(250), permutations=19)
    methods.stabjgl.warm_up()
    scale = peer_scale(20)
    for replicate in range(3):
        samples = haslbeck(250, replicate=replicate)
        ours, _ = cpu_seconds(lambda samples=samples: methods.nct(samples))
        line = f"NCT: {ours:.2f} s, {NCT_SECONDS * scale / ours:.0f} times as fast as the R package (scaled)"
        if (one_fit := qgraph_seconds(samples)) is not None:
            line += f", {2002 * one_fit / ours:.0f} times as fast as its 2,002 fits by qgraph (50 were timed)"
        print(line)
    for replicate in range(3):
        samples = haslbeck(100, p=20, replicate=replicate)
        ours, _ = cpu_seconds(lambda samples=samples: methods.stabjgl(samples))
        print(f"stabJGL: {ours:.2f} s, {STABJGL_SECONDS * scale / ours:.0f} times as fast as the R package (scaled)")


def size(replicates: int) -> None:
    """Two classes with one chain of 8 variables. With 19 permutations, an exact test has a size of 0.05."""
    mixing, subjects = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(range(8), range(8)))).T, [range(100)] * 2
    designs = {
        "equal classes": (lambda a, b: [a, b], {}),
        "30 and 100 samples": (lambda a, b: [a[:30], b], {}),
        "means differ by 2": (lambda a, b: [a, b + 2], {}),
        "means differ by 2, aligned": (lambda a, b: [a, b + 2], {"align": True}),
        "30 and 100, deviations differ by 3": (lambda a, b: [a[:30], 3 * b], {}),
        "30 and 100, deviations differ by 3, aligned": (lambda a, b: [a[:30], 3 * b], {"align": True}),
        "paired, correlation 0.8, ignored": (lambda a, b: [a, 0.8 * a + 0.6 * b], {}),
        "paired, with subjects": (lambda a, b: [a, 0.8 * a + 0.6 * b], {"subjects": subjects}),
    }
    print(f"Rejections at 0.05 in {replicates} replicates: maximum, strength, a true edge, any one pair")
    for number, (name, (classes, settings)) in enumerate(designs.items()):
        rng, p_values = np.random.default_rng(number), []
        for seed in range(replicates):
            fit = methods.nct(
                classes(*rng.standard_normal((2, 100, 8)) @ mixing), permutations=19, seed=seed, **settings
            )
            tests = [fit.diagnostics["p_maximum"], fit.diagnostics["p_strength"]]
            p_values.append([*tests, *fit.difference_p_value[np.triu_indices(8, 1)]])
        rates = np.mean(np.array(p_values) <= 0.05, axis=0)
        on_edges = rates[2:][np.diff(np.triu_indices(8, 1), axis=0)[0] == 1].mean()
        print(f"  {name:45} {rates[0]:.3f} {rates[1]:.3f} {on_edges:.3f} {rates[2:].mean():.3f}", flush=True)


def skipping() -> None:
    rng, others = np.random.default_rng(0), []
    for replicate, n in enumerate([37, 126, 431, 1467, 5000] * 2):
        rows = np.vstack(haslbeck(n, delta=[0.05, 0.2][replicate % 2], replicate=replicate))
        stack = np.stack([np.corrcoef(rows[rng.permutation(2 * n)[:n]].T) for _ in range(130)])
        quick = ebic_fits(stack, np.full(130, n), 0.25, Stopping(1e-4, 5000), exhaustive=False)
        whole = ebic_fits(stack, np.full(130, n), 0.25, Stopping(1e-6, 5000), exhaustive=True)
        others.extend(quick.sparsity != whole.sparsity)
    print(f"Skipping penalties chose another than the whole path in {sum(others)} of {len(others)} fits")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, metavar="REPLICATES")
    replicates = parser.parse_args().size
    warnings.filterwarnings("ignore", "the classes' means")
    if replicates:
        size(replicates)
        skipping()
    else:
        speed()


if __name__ == "__main__":
    main()
