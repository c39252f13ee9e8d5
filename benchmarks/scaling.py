"""How one fused ridge fit and one LOOCV search grow with p and with the classes, on one thread.

The truth is scenario 3's kind, with 50 samples a class. The fit is at the penalties that the search chose, to a
residual of 1e-9. Its baseline is one eigendecomposition for each class, as in one sweep of algorithm 1.
"""

import tracemalloc

from common import cpu_seconds, eigh_seconds, scenario_data

from fusedbench.estimators import fused_ridge, make_targets, methods, select_penalty
from fusedbench.estimators.arrays import sample_covariances

SHAPES = ((2, 100), (2, 300), (2, 1000), (10, 100), (30, 100))


def measure(groups: int, p: int) -> None:
    samples, _ = scenario_data("scenario3", "n=50", f"p={p}", f"nu={5 * p}", f"groups={groups}")
    covariances, sizes = sample_covariances(samples)
    targets = make_targets("pooled_trace", covariances, sizes)
    search, chosen = cpu_seconds(lambda: select_penalty(samples, targets))
    tracemalloc.start()
    seconds, fit = cpu_seconds(lambda: fused_ridge(covariances, sizes, chosen.penalty, targets))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.converged and chosen.converged
    print(
        f"{groups:3} {p:5} {seconds:8.3f} {seconds / eigh_seconds(p) / groups:13.0f} {peak / 1e6:7.0f} {search:9.2f}"
        f"   ridge {chosen.values['ridge']:.3g}, fusion {chosen.values['fusion']:.3g}",
        flush=True,
    )


if __name__ == "__main__":
    methods.fused_ridge.warm_up()
    methods.fused_ridge.warm_up_at(100)
    print("  G     p    fit s  eigh a class  fit MB  search s")
    for shape in SHAPES:
        measure(*shape)
