"""The terms of the preconditioner, as far as they depend on the sizes and penalties alone.

Each class has one term, in which the penalties' Hessian ``L`` is bounded by a diagonal. That bound is too stiff for the
joint movements of classes that hang together in a *cluster*. Each such movement, or *mode*, has one more term.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.eigen import eigh
from ..algebra.loops import dot
from ..arrays import Array
from ..compiled import compiled, inlined
from .problem import Coupling

Indices = NDArray[np.intp]

UNEVEN = 100.0
"""A step may be this many times longer relative to each direction's own precision than relative to the whole matrix."""
# Fusion penalties that differ by this factor form clusters of their own.
_CLUSTER_GAP = 5.0
# A mode gets a term if its true stiffness is below this share of the assumed one.
_SLOW = 0.7


class Clustering(NamedTuple):
    """The G terms of the classes, and the K terms of the modes of C clusters."""

    sizes: Array
    penalty: Array
    bound: Array
    """``(G,)``: the diagonal that bounds ``L``."""
    shares: Array
    """``(C, G)``: the weights of each cluster's mean covariance."""
    modes: Array
    """``(K, G)``: within a cluster, these are orthonormal under the class sizes."""
    clusters: Indices
    """``(K,)``: the cluster of each mode."""
    true: Array
    """``(K,)``: each mode's stiffness under ``L``."""
    assumed: Array
    """``(K,)``: its stiffness under the bound, once the clusters within its own have corrected that."""

    def weights(self, products: Array) -> Array:
        """Turn each term's eigenvalues of ``Sigma (x) Sigma`` into the weights of its entries."""
        weights = np.ascontiguousarray(products)
        _weigh_all(weights.reshape(len(weights), -1), self)
        return weights


def cluster(sizes: Array, coupling: Coupling, *, only_slow: bool = False) -> Clustering:
    """Find the clusters, and their slow modes. The softest mode of each counts too, unless ``only_slow``."""
    groups = len(sizes)
    if not coupling.is_fused:
        none, empty = np.empty((0, groups)), np.empty(0)
        return Clustering(sizes, coupling.penalty, coupling.total, none, none, np.empty(0, np.intp), empty, empty)
    degrees = coupling.fusion.sum(axis=1)
    scale = np.sqrt(degrees + (degrees == 0))
    # The largest eigenvalue of the normalised Laplacian: the least factor on the degrees that bounds L.
    factor = 1 - eigh(coupling.fusion / scale / scale[:, None])[0][0]
    bound = coupling.ridge + factor * degrees
    excess = np.diag(bound) - coupling.matrix
    root = np.sqrt(sizes)
    scaled = coupling.matrix / root / root[:, None]
    found = []
    for index, members in enumerate(_members(coupling.fusion)):
        rotation = eigh(scaled[members[:, None], members])[1]
        shares, modes, true, assumed = _modes(
            members, rotation.T.copy(), sizes, coupling.penalty, coupling.noise, excess, only_slow
        )
        found.append((shares, modes, np.full(len(modes), index), true, assumed))
    shares, modes, clusters, true, assumed = map(np.concatenate, zip(*found, strict=True))
    return Clustering(sizes, coupling.penalty, bound, shares, modes, clusters, true, assumed)


def _members(fusion: Array) -> Iterator[Indices]:
    """Yield the sets of classes that are connected at each order of magnitude of the fusion penalties."""
    weights = fusion[fusion > 0]
    if weights.size == fusion.size - len(fusion) and weights.max() < _CLUSTER_GAP * weights.min():
        yield np.arange(len(fusion))
        return
    from scipy.sparse.csgraph import connected_components  # slow to import

    seen = set()
    while weights.size:
        threshold = weights.max() / _CLUSTER_GAP
        weights = weights[weights < threshold]
        count, labels = connected_components(fusion >= threshold, directed=False)
        for members in (np.flatnonzero(labels == label) for label in range(count)):
            if len(members) > 1 and members.tobytes() not in seen:
                seen.add(members.tobytes())
                yield members


@compiled
def _modes(
    members: Indices, rotation: Array, sizes: Array, penalty: Array, noise: float, excess: Array, only_slow: bool
) -> tuple[Array, Array, Array, Array]:
    """Return a cluster's shares, and its slow modes with their true and assumed stiffness.

    ``excess`` is the bound less ``L``. The cluster's part of it is cleared, so that no wider cluster supplies it again.
    """
    count, groups = len(members), len(sizes)
    shares, modes = np.zeros((1, groups)), np.zeros((count, groups))
    true, assumed = np.empty(count), np.empty(count)
    samples, kept = 0.0, 0
    for g in members:
        samples += sizes[g]
    for k in range(count):
        shares[0, members[k]] = sizes[members[k]] / samples
        for a in range(count):
            modes[kept, members[a]] = rotation[k, a] / np.sqrt(sizes[members[a]])
        mode, energy, added = modes[kept], 0.0, 0.0
        for g in range(groups):
            # A sum of squares is free of the cancellation that a product with L would have.
            energy += penalty[g, g] * mode[g] ** 2
            for h in range(g):
                if abs(mode[g] - mode[h]) >= noise * (abs(mode[g]) + abs(mode[h])):
                    energy += penalty[g, h] * (mode[g] - mode[h]) ** 2
            for h in range(groups):
                added += mode[g] * excess[g, h] * mode[h]
        true[kept], assumed[kept] = energy, energy + max(added, 0.0)
        if true[kept] < _SLOW * assumed[kept] or (k == 0 and not only_slow):
            kept += 1
    for g in members:
        for h in members:
            excess[g, h] = 0.0
    return shares, modes[:kept], true[:kept], assumed[:kept]


@compiled
def _weigh_all(products: Array, clustering: Clustering) -> None:
    for t in range(len(products)):
        weigh(products[t], t, clustering)


@inlined
def weigh(products: Array, term: int, clustering: Clustering) -> None:
    """A class's term inverts its block of the Hessian. A mode's adds what those blocks lack of the inverse."""
    mode, number = term - len(clustering.sizes), products.dtype.type
    if mode < 0:
        size, bound = number(clustering.sizes[term]), number(clustering.bound[term])
        for e in range(products.size):
            products.flat[e] = number(1) / (size * products.flat[e] + bound)
    else:
        true, assumed = number(clustering.true[mode]), number(clustering.assumed[mode])
        gap = number(clustering.assumed[mode] - clustering.true[mode])
        for e in range(products.size):
            products.flat[e] = gap / ((products.flat[e] + true) * (products.flat[e] + assumed))


@compiled
def step_bound(clustering: Clustering, variances: Array) -> Array:
    """Return a matrix that bounds the ``lengths`` of a preconditioned step, when it multiplies the gradient's norms.

    It gives every direction the weight of the softest, and so needs neither products nor shared eigenbases. That mostly
    suffices to see that a solver has converged.
    """
    sizes, _, bound, shares, modes, clusters, true, assumed = clustering
    groups, p = variances.shape
    least, whitening, matrix = np.empty(groups), np.empty(groups), np.zeros((groups, groups))
    for g in range(groups):
        least[g] = most = variances[g, 0]
        for j in range(p):
            least[g], most = min(least[g], variances[g, j]), max(most, variances[g, j])
        whitening[g] = max(1.0, most / (UNEVEN * least[g]))
        matrix[g, g] = whitening[g] / (sizes[g] * least[g] ** 2 + bound[g])
    for k in range(len(modes)):
        # No eigenvalue of a mean covariance is below the mean of the least eigenvalues.
        product = dot(shares[clusters[k]], least) ** 2
        weight = (assumed[k] - true[k]) / ((product + true[k]) * (product + assumed[k]))
        for g in range(groups):
            for h in range(groups):
                matrix[g, h] += whitening[g] * weight * abs(modes[k, g] * modes[k, h])
    return matrix
