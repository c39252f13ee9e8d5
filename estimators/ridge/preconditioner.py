"""An approximate inverse of the fused ridge Hessian ``n_g Sigma_g (x) Sigma_g + L``, by matrix products alone.

With ``L`` bounded by a diagonal, each class's block is diagonal in the eigenbasis of its covariance, and inverting the
blocks is enough under weak fusion. What they miss under strong fusion is the movement of classes together. Strongly
fused classes have nearly one covariance, and in its eigenbasis the Hessian falls into one small system per entry, which
the eigenvectors of ``L`` diagonalise. That supplies the missing part. ``clustering.py`` finds the terms of this sum.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..algebra.graded import eigh, is_graded
from ..algebra.loops import add, copy, dot, multiply, multiply_entries, weighted_sum
from ..algebra.stacks import class_norms, mix
from ..arrays import Array
from ..compiled import compiled, inlined
from .clustering import UNEVEN, Clustering, step_bound
from .spectral import Spectrum

# Single precision halves the cost of products from this size on. Its digits suffice for variances within this ratio of
# each other, and its exponents for variances and penalties within these bounds.
LARGE, _SINGLE_RATIO, _SINGLE_VARIANCE, SINGLE_PENALTY = 32, 1500.0, 1e5, 1e14


@dataclass(frozen=True)
class Bases:
    """The costly part of a preconditioner, which stays useful while the problem changes a little."""

    own: Spectrum
    """Of each class's covariance."""
    shared: Spectrum
    """Of each cluster's mean covariance. It has no vectors if the coordinates are those of its one eigenbasis."""
    _terms: dict[bytes, Spectrum] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, clustering: Clustering, own: Spectrum, covariance: Array) -> "Bases":
        if not len(clustering.shares):
            return cls(own, Spectrum(own.values[:0], own.vectors[:0]))
        values, vectors = eigh(mix(clustering.shares, covariance))
        return cls(own, Spectrum(np.abs(values), vectors))

    def terms(self, clustering: Clustering) -> Spectrum:
        """Return the eigenvalues of each term, and the eigenvectors of those that have any."""
        key = clustering.clusters.tobytes()
        if key not in self._terms:
            values, vectors = self.own.values, self.own.vectors
            if len(self.shared.vectors):
                vectors = np.concatenate([vectors, self.shared.vectors[clustering.clusters]])
            self._terms[key] = Spectrum(np.concatenate([values, self.shared.values[clustering.clusters]]), vectors)
        return self._terms[key]

    @cached_property
    def whitening(self) -> Array | None:
        """What weighs a step by each direction's variance, if those are uneven."""
        values = self.own.values
        if not is_graded(values, UNEVEN):
            return None
        typical = np.sqrt((values**-2).mean(axis=1, keepdims=True))
        whitening = self.own.vectors * np.sqrt(values * typical / UNEVEN)[:, None]
        return whitening.astype(np.float32) if self.suits_single else whitening

    @cached_property
    def suits_single(self) -> bool:
        return suits_single(self.own.values)


def suits_single(variances: Array) -> bool:
    """Tell whether single precision would change a preconditioned step by much less than its own error."""
    least, most = variances.min(), variances.max()
    return bool(least > 1 / _SINGLE_VARIANCE and most < min(_SINGLE_VARIANCE, _SINGLE_RATIO * least))


def is_single(clustering: Clustering, bases: Bases) -> bool:
    """Tell whether a preconditioner takes its products in single precision."""
    return bases.own.values.shape[1] >= LARGE and clustering.bound.max() < SINGLE_PENALTY and bases.suits_single


class Preconditioner:
    """Map a gradient to an approximate Newton step. It is symmetric and positive definite."""

    def __init__(self, clustering: Clustering, bases: Bases) -> None:
        self._clustering, self._bases = clustering, bases
        terms = bases.terms(clustering)
        self.is_single = is_single(clustering, bases)
        self._vectors, self._transposes = terms.single_turns if self.is_single else terms.turns
        values = terms.values.astype(self._vectors.dtype, copy=False)
        self._weights = clustering.weights(values[:, :, None] * values[:, None])
        self._bound = step_bound(clustering, bases.own.values)

    def __call__(self, gradient: Array) -> Array:
        return self._step(gradient, np.full(len(gradient), -np.inf))  # No step is within this goal.

    def step_beyond(self, gradient: Array, goal: Array) -> Array | None:
        """Return the step, or None if its ``lengths`` are within each class's ``goal``."""
        step = self._step(gradient, goal.astype(float))
        if len(step) == 0:
            return None
        # In uneven units the lengths cost products, so the plain norms are tried first.
        is_open = self._bases.whitening is not None and (class_norms(step) <= goal).all()
        return None if is_open and (self.lengths(step) <= goal).all() else step

    def lengths(self, step: Array) -> Array:
        """Return each class's Frobenius norm, or more where that would overlook the directions of large variance."""
        if (whitening := self._bases.whitening) is None:
            return class_norms(step)
        return np.maximum(class_norms(step), class_norms(whitening.mT @ step.astype(whitening.dtype) @ whitening))

    def _step(self, gradient: Array, goal: Array) -> Array:
        terms = self._clustering.modes, self._vectors, self._transposes, self._weights
        return _step(np.ascontiguousarray(gradient), *terms, self._bound, self._bases.whitening is None, goal)


@compiled
def _step(
    gradient: Array,
    modes: Array,
    vectors: Array,
    transposes: Array,
    weights: Array,
    bound: Array,
    is_even: bool,
    goal: Array,
) -> Array:
    """Return the step, or an empty one as soon as it is seen to be within the ``goal``.

    That may show before any product, after half of them, or at the end. In even units a length is a plain norm.
    """
    groups, step = len(gradient), np.empty_like(gradient)
    lengths = _norms(gradient)
    is_within = True
    for g in range(groups):
        is_within = is_within and dot(bound[g], lengths) <= goal[g]
    if is_within:
        return step[:0]

    terms, spare = np.empty_like(weights), np.empty_like(weights[0])
    weigh_terms(gradient, modes, vectors, transposes, weights, terms, spare)
    lengths, is_within = _norms(terms), is_even
    for g in range(groups):
        for k in range(len(modes)):
            lengths[g] += abs(modes[k, g]) * lengths[groups + k]
        is_within = is_within and lengths[g] <= goal[g]
    if is_within:
        return step[:0]

    sum_terms(terms, modes, vectors, transposes, step, spare)
    lengths, is_within = _norms(step), is_even
    for g in range(groups):
        is_within = is_within and lengths[g] <= goal[g]
    return step[:0] if is_within else step


@inlined
def _norms(stack: Array) -> Array:
    norms = np.empty(len(stack))
    for g in range(len(stack)):
        norms[g] = np.sqrt(dot(stack[g], stack[g]))
    return norms


@inlined
def weigh_terms(
    gradient: Array, modes: Array, vectors: Array, transposes: Array, weights: Array, terms: Array, spare: Array
) -> None:
    """Write each term of the step, in its own eigenbasis."""
    groups, joint = len(gradient), np.empty_like(gradient[0])
    for t in range(len(terms)):
        term = terms[t]
        if t >= groups:
            weighted_sum(modes[t - groups], gradient, joint)
        copy(gradient[t] if t < groups else joint, term)
        if t < len(vectors):
            multiply(transposes[t], term, spare)
            multiply(spare, vectors[t], term)
        multiply_entries(term, weights[t])


@inlined
def sum_terms(terms: Array, modes: Array, vectors: Array, transposes: Array, step: Array, spare: Array) -> None:
    """Turn the terms back from their eigenbases, and add them up."""
    groups = len(step)
    for t in range(len(terms)):
        term = terms[t]
        if t < len(vectors):
            multiply(vectors[t], term, spare)
            multiply(spare, transposes[t], term)
        if t < groups:
            copy(term, step[t])
        else:
            for g in range(groups):
                if modes[t - groups, g] != 0:
                    add(step[g], modes[t - groups, g], term)
