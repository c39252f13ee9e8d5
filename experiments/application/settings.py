"""The settings of a fit, as frozen dataclasses. conf/fit.yaml gives their defaults and meanings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..tables import DataKeys, Source

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class PenaltySettings:
    ridge: str
    fusion: str
    ordered: Mapping[str, tuple[str, ...]]
    distant: bool
    matrix: list[list[str | float]] | None
    fixed: Mapping[str, float]
    scheme: str
    folds: int


@dataclass(frozen=True)
class Target:
    name: str
    by: tuple[str, ...] | None
    scale: float
    graph: Source | None
    matrix: Source | Mapping[str, Source] | None
    pilot: DataKeys | None


@dataclass(frozen=True)
class NetworkSettings:
    rule: str
    """``method`` takes the edges that the method selected."""
    cutoff: float
    """The rule's cutoff, which for ``fdr`` is the rate."""
    fdr: float
    """Differences are tested at this rate under every rule."""
    by: str
    compare: Pairs | None
    stable: int


@dataclass(frozen=True)
class Paths:
    pairs: Pairs | None
    max_length: int


@dataclass(frozen=True)
class Analysis:
    """Everything that decides the numbers of a fit."""

    title: str
    """If this is empty, the method's label makes one."""
    output: Path
    seed: int
    data: DataKeys
    method: Any
    """An entry like those of a study's ``methods``, or None for the paper's analysis by the fused ridge."""
    penalty: PenaltySettings
    target: Target
    permutations: int
    network: NetworkSettings
    paths: Paths
    config: str
    """The YAML text that these settings came from."""
