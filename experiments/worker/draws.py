"""Make one replicate of a cell's data, from the seed, the data settings and the replicate's number alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ... import simulate
from ..errors import StudyError, describe
from ..metrics.reference import Array, HeldOut, Reference, Truth
from ..study.bundle import Bundle
from ..study.model import Data, Split
from ..tracking.generators import seed_globals


@dataclass(frozen=True)
class Draw:
    """What all methods of a replicate see, and are scored against."""

    truth: Reference
    samples: list[Array]
    redraws: int
    seed: int
    fresh: Callable[[str, Sequence[int]], list[Array]] | None = None
    """Draws further samples of given sizes from the truth, in a stream that is named by their purpose."""


def draw_replicate(data: Data, replicate: int, bundle: Bundle, function: Callable[[str], Any]) -> Draw:
    rng = simulate.stream(data.seed, "samples", data.sample_label, replicate)
    if data.split is not None:
        return split_table(bundle.truths[str(data.saved_truth)], data.split, data.sizes, rng)
    truth = _truth(data, 0 if data.fixed_truth else replicate, bundle, function)
    shape: dict[str, Any] = {"distribution": data.distribution, **({} if data.df is None else {"df": data.df})}
    groups = len(data.sizes)

    def fresh(purpose: str, sizes: Sequence[int]) -> list[Array]:
        stream = simulate.stream(data.seed, purpose, data.sample_label, replicate)
        return simulate.draw_samples(truth.precision, sizes, stream, **shape)

    @cache
    def held_out(size: int) -> HeldOut:
        return HeldOut(fresh("test", [size] * groups), np.zeros((groups, data.p)), np.ones((groups, data.p)))

    samples = simulate.draw_samples(truth.precision, data.sizes, rng, **shape)
    return Draw(Truth(truth.precision, truth.edges, held_out), samples, truth.redraws, int(rng.integers(2**31)), fresh)


def _truth(data: Data, replicate: int, bundle: Bundle, function: Callable[[str], Any]) -> simulate.Truth:
    if data.topology is None:
        return simulate.Truth(bundle.truths[str(data.saved_truth)], 0)
    rng = simulate.stream(data.seed, "truth", data.truth_label, replicate)
    seed_globals(int(rng.integers(2**31)))
    try:
        return simulate.draw_truth(
            function(data.topology.target),
            data.p,
            len(data.sizes),
            rng,
            params=bundle.localise(data.topology.params),
            heterogeneity=data.heterogeneity,
            per_class=bundle.localise(data.per_class),
            nu=data.nu,
            max_redraws=data.max_redraws,
            sd_ratio=data.sd_ratio,
        )
    except Exception as error:
        why = str(error) if isinstance(error, ValueError) else describe(error)
        raise StudyError(f"{data.topology.target} gave no truth for replicate {replicate}: {why}") from error


def split_table(rows: Array, split: Split, sizes: Sequence[int], rng: np.random.Generator) -> Draw:
    """Means and scales come from the samples that the method sees, and from none that it is scored on."""
    classes = [rng.permutation(part) for part in np.split(rows, np.cumsum(split.counts)[:-1])]
    seen, held = zip(*((part[:size], part[size:]) for part, size in zip(classes, sizes, strict=True)), strict=True)
    # Rounding would leave noise in a column that the split made constant, for a method to scale up.
    mean = np.stack([np.where(np.ptp(part, axis=0) > 0, part.mean(axis=0), part[0]) for part in seen])
    centred, scale = [part - centre for part, centre in zip(seen, mean, strict=True)], np.ones_like(mean)
    if split.standardize != "none":
        scale[:] = (
            np.vstack(centred).std(axis=0) if split.standardize == "pooled" else [it.std(axis=0) for it in centred]
        )
        scale = np.where(scale > 1e-12 * np.abs(mean), scale, rows.std(axis=0))  # A split may leave one constant.
    test = HeldOut(list(held), mean, scale)
    reference = Reference((len(sizes), rows.shape[1], rows.shape[1]), lambda size: test)
    return Draw(reference, [test.seen_as(g, part) for g, part in enumerate(seen)], 0, int(rng.integers(2**31)))
