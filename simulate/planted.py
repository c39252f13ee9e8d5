"""Fixed graphs from which a class may lack some edges, so that both the edges and the differences are known."""

import numpy as np

from .checks import Array, choice, whole
from .streams import stream

GRAPHS = ("chain", "hubs", "random", "dense", "drivers", "twins")


def planted(p: int, *, graph: str = "chain", absent: int = 0, draw: int = 0) -> Array:
    """One of six graphs with a unit diagonal, less some of its edges. The other partial correlations stay as they are.

    ``chain`` has partial correlations of 0.4, and ``hubs`` has stars of ten variables with 0.3. In ``random`` a
    variable has 3 edges on average, and in ``dense`` 30% of all pairs are edges. Theirs have random signs, and the one
    size that leaves a least eigenvalue of 0.2. In ``drivers``, a fifth of the variables drive all the others. In
    ``twins``, a ninth of the variables form pairs that have no edge, but share all the others as weak causes.

    Parameters
    ----------
    p : int
        The number of variables.
    graph : str
        ``chain``, ``hubs``, ``random``, ``dense``, ``drivers`` or ``twins``.
    absent : int
        How many edges are left out, evenly spread, but at most half of them. The last two can spare none.
    draw : int
        Numbers the random graphs. Each is the same in all classes and replicates.

    Returns
    -------
    (p, p) array
        A precision matrix.
    """
    p, absent, rng = whole("p", p, 3), whole("absent", absent, 0), stream(whole("draw", draw, 0), "planted")
    choice("graph", graph, GRAPHS)
    if graph in ("drivers", "twins"):
        whole("absent", absent, 0, 0)
        return _driven(graph, p, rng)
    upper = _edges(graph, p, rng)
    edges = np.argwhere(upper)
    count = min(absent, len(edges) // 2)
    upper[*edges[(2 * np.arange(count) + 1) * len(edges) // max(2 * count, 1)].T] = 0
    return np.eye(p) + upper + upper.T


def _edges(graph: str, p: int, rng: np.random.Generator) -> Array:
    upper, (rows, columns) = np.zeros((p, p)), np.triu_indices(p, 1)
    if graph == "chain":
        upper[rows, columns] = -0.4 * (columns == rows + 1)
    elif graph == "hubs":
        upper[rows, columns] = -0.3 * (rows == columns // 10 * 10)
    else:
        count = min(3 * p // 2, len(rows) // 2) if graph == "random" else round(0.3 * len(rows))
        chosen = rng.choice(len(rows), count, replace=False)
        upper[rows[chosen], columns[chosen]] = rng.choice([-1.0, 1.0], count)
        upper *= -0.8 / np.linalg.eigvalsh(upper + upper.T)[0]
    return upper


def _driven(graph: str, p: int, rng: np.random.Generator) -> Array:
    """The first variables are independent causes, and each later one is a sum of them with noise."""
    equations = np.eye(p)
    if graph == "drivers":
        causes = max(p // 5, 1)
        equations[causes:, :causes] = rng.standard_normal((p - causes, causes))
    else:
        pairs = max(p // 18, 1)
        causes = p - 2 * pairs
        signs = np.repeat(rng.choice([-1.0, 1.0], (pairs, causes)), 2, axis=0)
        equations[causes:, :causes] = np.sqrt(0.8 / causes) * signs
    equations /= np.linalg.norm(equations, axis=0)
    return equations.T @ equations
