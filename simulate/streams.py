"""Random streams that are named, so that no draw depends on what was drawn before it."""

import hashlib
import json
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .checks import is_list, whole


def stream(seed: int, *labels: Any) -> np.random.Generator:
    """Return the generator that belongs to a seed and some JSON-like labels.

    Labels count by value: ``1`` and ``1.0`` are one label, as are a list and a tuple, or one mapping in two orders.

    Parameters
    ----------
    seed : int
        0 or more.
    *labels
        Numbers, text, lists and mappings.

    Returns
    -------
    numpy.random.Generator
        At its start.
    """
    text = json.dumps(_canonical([whole("seed", seed, 0), *labels]), sort_keys=True, separators=(",", ":"))
    entropy = int.from_bytes(hashlib.sha256(text.encode()).digest(), "big")
    return np.random.Generator(np.random.PCG64(entropy))


def _canonical(label: Any) -> Any:
    if isinstance(label, np.generic | np.ndarray):
        label = label.tolist()
    if label is None or isinstance(label, str | bool):
        return label
    if isinstance(label, Integral):
        return int(label)
    if isinstance(label, Real):
        number = float(label)
        return int(number) if number.is_integer() else number
    if isinstance(label, Mapping):
        return {str(_canonical(key)): _canonical(value) for key, value in label.items()}
    if is_list(label):
        return [_canonical(item) for item in label]
    raise TypeError(f"a stream's labels are numbers, text, lists and mappings, and not {type(label).__name__}")
