"""The grids of scenarios 5 and 6 on one thread, beside their peers. It needs `pip install gglasso`.

GGLasso runs here, on 45 random points of the grid. Each starts from the exact solution at the next sparser point, and
the tolerance is the loosest that keeps them all within 1e-4, as ours are. Its fused penalty leaves out the diagonal, so
each solver is checked against its own tight solution. The R packages' times were recorded elsewhere, and are scaled.
"""

import contextlib
import io

import numpy as np
from common import cpu_seconds, peer_scale, scenario_data
from gglasso.solver.admm_solver import ADMM_MGL

from fusedbench.estimators.methods import lasso, ridge

POINTS = 45


def error(estimate: np.ndarray, exact: np.ndarray) -> float:
    return float((np.linalg.norm(estimate - exact, axis=(1, 2)) / np.linalg.norm(exact, axis=(1, 2))).max())


def time_walk(name: str, method, samples: list, settings, **tight: float) -> float:
    grid, params = dict(settings.grid), settings.call.params
    getattr(method, "warm_up", lambda: None)()
    seconds, fits = cpu_seconds(lambda: dict(method.walk(samples, grid, **params)))
    errors = []
    for index in np.random.default_rng(0).permutation(list(fits))[:POINTS]:
        point = {key: values[k] for (key, values), k in zip(grid.items(), index, strict=True)}
        errors.append(error(fits[tuple(index)].precision, method(samples, **params | point | tight).precision))
    converged = sum(fit.converged for fit in fits.values())
    print(f"{name}: {seconds:.2f} s, {converged} of {len(fits)} converged, largest error {max(errors):.0e}")
    return seconds


def time_gglasso(samples: list, grid: dict) -> float:
    covariances = np.stack([y.T @ y / len(y) for y in samples])
    identity = np.stack([np.eye(covariances.shape[1])] * len(samples))

    def solve(i: int, j: int, tol: float, start: dict | None) -> dict:
        warm = {} if start is None else {"Theta_0": start["Theta"], "X_0": start["X"]}
        penalties = grid["sparsity"][min(i, 29)], grid["fusion"][j]
        first = start["Omega"] if start else identity
        with contextlib.redirect_stdout(io.StringIO()):
            return ADMM_MGL(covariances, *penalties, "FGL", first, tol=tol, rtol=tol, max_iter=5000, **warm)[0]

    points = np.random.default_rng(0).integers(30, size=(POINTS, 2))
    starts = [solve(i + 1, j, 1e-8, None) for i, j in points]
    exact = [solve(*point, 1e-10, start) for point, start in zip(points, starts, strict=True)]
    for tol in 10.0 ** -np.arange(4, 10):
        seconds, fits = cpu_seconds(
            lambda tol=tol: [solve(*at, tol, on) for at, on in zip(points, starts, strict=True)]
        )
        worst = max(error(fit["Theta"], best["Theta"]) for fit, best in zip(fits, exact, strict=True))
        if worst <= 1e-4:
            break
    print(f"GGLasso: {seconds * 900 / POINTS:.1f} s for a surface, at tolerance {tol:g}, largest error {worst:.0e}")
    return seconds * 900 / POINTS


def main() -> None:
    for graph in ("scale_free_1", "random_dense"):
        samples, methods = scenario_data("scenario5", f"graph={graph}", "n=25")
        seconds = time_walk(f"{graph}, ridge", ridge.fixed, samples, methods["ridge"])
        print(f"  {44 * peer_scale(50) / seconds:.0f} x rags2ridges (scaled)")
        seconds = time_walk(f"{graph}, lasso", lasso.joint, samples, methods["lasso"], tol=1e-8)
        peer = cpu_seconds(lambda data=samples, own=methods: time_gglasso(data, own["lasso"].grid))[1]
        print(f"  {peer / seconds:.0f} x GGLasso (same run)")
    samples, methods = scenario_data("scenario6")
    seconds = time_walk("LASICH", lasso.lasich, samples, methods["lasich"], tol=1e-8)
    print(f"  {490 * peer_scale(20) / seconds:.0f} x LASICH in R (scaled)")


if __name__ == "__main__":
    main()
