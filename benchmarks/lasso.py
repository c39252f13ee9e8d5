"""Single joint lassos on one thread, beside their peers. It needs `pip install gglasso skglm`.

Ours run at the tolerance 1e-4, which they certify. A peer gets the loosest tolerance, in half decades, that brings it
within 1e-4 of a tight solution, and only that run is timed. GGLasso fuses only neighbouring classes, off the
diagonal, so there the tight solution is its own; elsewhere it is ours.

With `--baseline CHECKOUT` it times dense and ill-conditioned problems instead, beside another checkout, such as one
of release 1. Each time is the least of three.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from fusedbench.estimators import joint_lasso

ACCURACY, SPARSITY, FUSION = 1e-4, 0.175, 0.025
HARD = {
    "dense, n > p": (2, 200, 100, 0.6, 0.01, 0.005, "fused"),
    "dense, n < p": (2, 30, 100, 0.6, 0.01, 0.01, "fused"),
    "dense, five classes": (5, 15, 50, 0.6, 0.02, 0.01, "fused"),
    "nearly unpenalised, n < p": (2, 10, 50, 0.6, 0.001, 0.001, "fused"),
    "correlation 0.99": (2, 100, 60, 0.99, 0.05, 0.02, "fused"),
    "correlation 0.99, dense": (2, 100, 60, 0.99, 0.002, 0.002, "group"),
    "correlation 0.9, p = 200": (3, 60, 200, 0.9, 0.05, 0.02, "group"),
}
"""Classes, n, p, the correlation of neighbours in a chain, sparsity, fusion and kind."""

Solver = Callable[[float], np.ndarray]


def error(estimate: np.ndarray, exact: np.ndarray) -> float:
    return float((np.linalg.norm(estimate - exact, axis=(1, 2)) / np.linalg.norm(exact, axis=(1, 2))).max())


def timed(solve: Solver, tol: float) -> tuple[float, np.ndarray]:
    start = time.process_time()
    estimate = solve(tol)
    return time.process_time() - start, estimate


def ours(covariances: np.ndarray, sparsity: float, fusion: float, kind: str) -> Solver:
    def solve(tol: float) -> np.ndarray:
        fit = joint_lasso(covariances, sparsity, fusion, kind, tol=tol)
        assert fit.converged
        return fit.precision

    return solve


def gglasso(covariances: np.ndarray, kind: str) -> Solver:
    from gglasso.solver.admm_solver import ADMM_MGL

    penalty, start = {"fused": "FGL", "group": "GGL"}[kind], np.stack([np.eye(covariances.shape[1])] * len(covariances))

    def solve(tol: float) -> np.ndarray:
        with contextlib.redirect_stdout(io.StringIO()):
            return ADMM_MGL(covariances, SPARSITY, FUSION, penalty, start, tol=1e-15, rtol=tol)[0]["Theta"]

    return solve


def skglm(covariances: np.ndarray, kind: str) -> Solver:
    from skglm.covariance import GraphicalLasso

    def solve(tol: float) -> np.ndarray:
        with contextlib.redirect_stdout(io.StringIO()):
            return GraphicalLasso(SPARSITY, tol=tol).fit(covariances[0], mode="precomputed").precision_[None]

    return solve


def compare(name: str, covariances: np.ndarray, kind: str, make_peer: Callable[[np.ndarray, str], Solver]) -> None:
    if find_spec(make_peer.__name__) is None:
        print(f"{name}: skipped, since {make_peer.__name__} is not installed")
        return
    own, peer = ours(covariances, SPARSITY, FUSION, kind), make_peer(covariances, kind)
    exact = own(1e-8)
    peer_exact = peer(1e-6) if (make_peer, kind) == (gglasso, "fused") else exact
    make_peer(np.ascontiguousarray(covariances[:, :10, :10]), kind)(0.1)  # compiles its kernels
    for tol in 10 ** -np.arange(4 if make_peer is gglasso else 3, 8, 0.5):
        theirs, estimate = timed(peer, tol)
        if (peer_error := error(estimate, peer_exact)) <= ACCURACY:
            break
    mine, estimate = timed(own, ACCURACY)
    print(f"{name}: {theirs / mine:.1f} x {make_peer.__name__}")
    print(f"  ours {mine:.2f} s, error {error(estimate, exact):.0e}")
    print(f"  theirs {theirs:.2f} s, error {peer_error:.0e} at tolerance {tol:.0e}")


def time_hard() -> list[float]:
    times = []
    for groups, n, p, correlation, *penalty in HARD.values():
        root = np.linalg.cholesky(correlation ** np.abs(np.arange(p) - np.arange(p)[:, None]))
        rows = np.random.default_rng(0).standard_normal((groups, n, p)) @ root.T
        times.append(min(timed(ours(rows.mT @ rows / n, *penalty), ACCURACY)[0] for _ in range(3)))
    return times


def main(arguments: list[str]) -> None:
    if arguments == ["hard"]:
        print(json.dumps(time_hard()))
    elif arguments[:1] == ["--baseline"]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "fusedbench").symlink_to(Path(arguments[1]).resolve(strict=True))
            environment = os.environ | {"PYTHONPATH": folder}
            other = json.loads(subprocess.check_output([sys.executable, __file__, "hard"], env=environment))
        for name, mine, theirs in zip(HARD, time_hard(), other, strict=True):
            print(f"{name}: {theirs / mine:.1f} x the baseline. Ours {mine:.3f} s, theirs {theirs:.3f} s")
    else:
        from common import scenario_data  # here, since another release may lack what it imports

        covariances = np.stack([np.cov(rows.T, bias=True) for rows in scenario_data("danaher2014")[0]])
        compare("Fused lasso", covariances, "fused", gglasso)
        compare("Group lasso", covariances, "group", gglasso)
        compare("One class", covariances[:1], "fused", skglm)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
