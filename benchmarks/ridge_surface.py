"""A 30 x 30 ridge surface of scenario 5 with its losses, on one thread, beside a baseline's.

Usage: python benchmarks/ridge_surface.py [--baseline CHECKOUT]

Each side's time for a data set is the least of three, since a shared machine only adds to it.
The error is the largest relative distance from a tight fit, at every seventh point. The limit is the time of one
residual at each point, as if every start were right at once: for each class an inverse and four products.
"""

import argparse

import numpy as np
from paper import fit, load, relative_differences
from sides import checkout, open_sides, peak_megabytes

CELLS, REPLICATES, ROUNDS = (0, 5, 12), 3, 3


def error(cell: int) -> float:
    from threadpoolctl import threadpool_limits

    from fusedbench.estimators import fused_ridge, make_targets
    from fusedbench.estimators.arrays import sample_covariances
    from fusedbench.estimators.ridge.structure import shared_penalty
    from fusedbench.estimators.ridge.surface import walk_surface
    from fusedbench.estimators.tuning.classes import Classes

    study, fitter = load(5)
    samples, grid = fitter.draw(study.cells[cell].data, 0).samples, study.cells[cell].methods[0].grid
    covariances, sizes = sample_covariances(samples)
    targets, errors = make_targets("class_trace", covariances, sizes), []
    problem = Classes.prepare(samples, targets, center=False).problem(np.eye(2))
    with threadpool_limits(1):
        for i, j, estimate, _ in list(walk_surface(problem, grid["ridge"], grid["fusion"]))[::7]:
            penalty = shared_penalty(grid["ridge"][i], grid["fusion"][j], 2)
            tight = fused_ridge(covariances, sizes, penalty, targets).precision
            errors.append(np.linalg.norm(estimate - tight) / np.linalg.norm(tight))
    return max(errors)


def limit() -> float:
    from common import inverse_seconds, product_seconds

    return 900 * 2 * (inverse_seconds(50) + 4 * product_seconds(50))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=checkout)
    with open_sides(parser.parse_args().baseline) as sides:
        seconds, differences = [], []
        for cell in CELLS:
            sides.each(fit, 5, cell, 0, 0)  # This sets up the grid, which a study does once for all replicates.
            for replicate in range(REPLICATES):
                runs = [sides.each(fit, 5, cell, 0, replicate) for _ in range(ROUNDS)]
                seconds.append(np.min([[side[0] for side in run] for run in runs], axis=0))
                differences.append(relative_differences(runs[0][0][1], runs[0][-1][1]).max())
        means, least = np.mean(seconds, axis=0), sides.ours(limit)
        rows = zip(means, sides.each(error, CELLS[1]), sides.each(peak_megabytes, fit, 5, 0, 0, 0), strict=True)
    for name, (mean, worst, memory) in zip(("This checkout", "Baseline"), rows, strict=False):
        print(f"{name:14} {mean:.2f} s, {mean / least:.1f} times the limit, error {worst:.0e}, {memory:.1f} MB")
    if len(means) > 1:
        print(f"{means[1] / means[0]:.2f} times as fast. Losses differ by at most {max(differences):.0e}.")


if __name__ == "__main__":
    main()
