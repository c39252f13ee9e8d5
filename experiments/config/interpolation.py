"""Fill in the ``${...}`` references of a config."""

from collections.abc import Mapping
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..errors import StudyError
from . import tree

REQUIRED = "???"
"""Hydra's mark for a value that the user must give."""


def resolve(config: dict[str, Any], *, refuse_required: bool = True) -> dict[str, Any]:
    # OmegaConf is slow, and most configs do not need it.
    if not any("${" in text or text == REQUIRED for text in tree.strings(config)):
        return config
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True, throw_on_missing=refuse_required)
    except OmegaConfBaseException as error:
        raise StudyError(str(error).splitlines()[0], key=error.full_key) from None
    return resolved


def resolve_key(config: Mapping[str, Any], key: str) -> Any:
    """Resolve one key that holds for a whole study. Other keys may refer to values that only a cell has."""
    plain = {name: node for name, node in config.items() if name == key or isinstance(node, str | int | float)}
    try:
        return resolve(plain)[key]
    except StudyError:
        return resolve({name: node for name, node in config.items() if name not in ("axes", "figures", "claims")})[key]
