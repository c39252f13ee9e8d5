"""The default LOOCV search on one thread: its time, its score and its memory, beside a baseline's.

Usage: python benchmarks/search.py [--baseline CHECKOUT] [--only NAME ...]

Each side's time for a data set is the least of three, or of one at 30 classes, since a shared machine only adds to it.
The gap is the score at the chosen penalties less that at the baseline's, in the worst data set. The limit is the time
of what the search cannot avoid at the penalties that it tried: an eigendecomposition of each class, and for an exact
score also an inverse of each class without each other's sample, and three products for refits of rank 2.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sides import Sides, checkout, open_sides, peak_megabytes

DATA = Path(__file__).parents[1] / "tests" / "data"
REFERENCES = ("dense_p20", "random_p50", "banded_equal", "banded_unequal", "heterogeneous")
MANY = {"10_classes": 10, "30_classes": 30}
ROUNDS = {"30_classes": 1}
NAMES = (*REFERENCES, "quick", "scenario3", *MANY)

Case = tuple[list[np.ndarray], np.ndarray]


def cases(name: str) -> list[Case]:
    """Return the samples and the targets of each search."""
    from fusedbench.estimators import make_targets
    from fusedbench.estimators.arrays import sample_covariances

    if name in REFERENCES:
        case = np.load(DATA / f"tuning_{name}.npz")
        groups, _, p = case["samples"].shape
        return [(list(case["samples"]), np.stack([case["alpha"] * np.eye(p)] * groups))] * 5
    return [(samples, make_targets(target, *sample_covariances(samples))) for samples, target in simulated(name)]


def simulated(name: str) -> Iterator[tuple[list[np.ndarray], str]]:
    from common import scenario_data, scenario_samples

    if name in MANY:
        yield scenario_data("scenario3", "n=50", "nu=500", f"groups={MANY[name]}")[0], "pooled_trace"
        return
    for samples in scenario_samples(name, replicates=5 if name == "quick" else 1):
        for target in ("zero", "pooled_trace") if name == "scenario3" else ("pooled_trace",):
            yield samples, target


def search(case: Case) -> tuple[float, np.ndarray, bool, list[str]]:
    """Return the CPU seconds, the penalties, whether the search converged, and the scheme of each score in it."""
    from common import cpu_seconds

    from fusedbench.estimators import select_penalty
    from fusedbench.estimators.tuning.validation import Scorer

    schemes, score = [], Scorer.__call__

    def counted(scorer: Scorer, *arguments, **options):
        schemes.append(scorer.scheme)
        return score(scorer, *arguments, **options)

    with patch.object(Scorer, "__call__", counted):
        seconds, chosen = cpu_seconds(lambda: select_penalty(*case))
    return seconds, chosen.penalty, chosen.converged, schemes


def warm_up() -> None:
    from fusedbench.estimators.methods import fused_ridge

    fused_ridge.warm_up()
    fused_ridge.warm_up_at(100)


def gap(case: Case, ours: np.ndarray, theirs: np.ndarray) -> float:
    from common import cpu_seconds

    from fusedbench.estimators.tuning.validation import Scorer, prepare

    scorer = Scorer(prepare(*case, "loocv", False, 5), "loocv")
    return cpu_seconds(lambda: scorer(ours, tol=2e-4).value - scorer(theirs, tol=2e-4).value)[1]


def limit(case: Case, schemes: list[str]) -> float:
    from common import eigh_seconds, inverse_seconds, product_seconds

    groups, count = len(case[0]), sum(map(len, case[0]))
    p = min(case[1].shape[1], count + 1)
    exact = groups**2 * inverse_seconds(p) + 3 * groups * 2 * count / p * product_seconds(p)
    return (len(schemes) + 1) * groups * eigh_seconds(p) + schemes.count("loocv") * exact


def measure(sides: Sides, name: str) -> float:
    """Print a row, and return how many times as fast as the baseline this checkout is."""
    problems = sides.ours(cases, name)
    rounds = [[sides.each(search, case) for case in problems] for _ in range(ROUNDS.get(name, 3))]
    runs = rounds[0]
    seconds = np.min([[[side[0] for side in run] for run in runs] for runs in rounds], axis=0).mean(axis=0)
    least = np.mean([sides.ours(limit, case, run[0][3]) for case, run in zip(problems, runs, strict=True)])
    memory = sides.each(peak_megabytes, search, problems[-1])
    row = f"{name:15}{seconds[0]:8.3f}{seconds[0] / least:8.1f}{memory[0]:7.1f}"
    if len(seconds) > 1:
        distinct = range(1 if name in REFERENCES else len(runs))
        worst = max(sides.ours(gap, problems[k], runs[k][0][1], runs[k][1][1]) for k in distinct)
        row += f"{seconds[1]:13.3f}{memory[1]:7.1f}{seconds[1] / seconds[0]:15.2f}{worst:+9.4f}"
    failed = sum(not run[0][2] for run in runs)
    print(f"{row}  {failed} did not converge" if failed else row, flush=True)
    return seconds[-1] / seconds[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=checkout)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    arguments = parser.parse_args()
    against = "  Baseline, s     MB  Times as fast      Gap" if arguments.baseline else ""
    print(f"{'':15}  CPU, s  Limits     MB{against}")
    with open_sides(arguments.baseline) as sides:
        sides.ours(warm_up)
        sides.each(search, sides.ours(cases, REFERENCES[0])[0])  # The first search imports.
        ratios = {name: measure(sides, name) for name in arguments.only}
    if arguments.baseline and ratios.keys() >= set(REFERENCES):
        mean = np.exp(np.mean(np.log([ratios[name] for name in REFERENCES])))
        print(f"Geometric mean of the five reference data sets: {mean:.2f} times as fast")


if __name__ == "__main__":
    main()
