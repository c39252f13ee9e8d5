"""Read and change nested config by dotted keys."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..errors import StudyError

MISSING: Any = object()


def split(key: str) -> list[str]:
    """Split ``a.b[0]`` or ``a.b.0``. The name of an axis is one part, whatever dots it holds."""
    return re.sub(r"\[(\w+)\]", r".\1", key).split(".")


def is_within(key: str, ancestor: str) -> bool:
    return key == ancestor or key.startswith(f"{ancestor}.")


def _step(node: Any, parts: list[str]) -> tuple[Any, list[str]]:
    """Match the next parts to a child. Axes and levels have keys with dots in them, so try the longest first."""
    if isinstance(node, list):
        is_index = parts[0].isdigit() and int(parts[0]) < len(node)
        return (int(parts[0]) if is_index else MISSING), parts[1:]
    if isinstance(node, dict):
        names = {str(name): name for name in node}
        for length in range(len(parts), 0, -1):
            if (name := ".".join(parts[:length])) in names:
                return names[name], parts[length:]
    return MISSING, parts[1:]


def descend(node: Any, key: str) -> tuple[Any, Any, list[str]]:
    """Follow a key as far as it exists. Return the last container, its child's name or MISSING, and the parts left."""
    parts = split(key)
    while True:
        name, rest = _step(node, parts)
        if name is MISSING:
            return node, MISSING, parts
        if not rest or not isinstance(node[name], dict | list):
            return node, name, rest
        node, parts = node[name], rest


def get(node: Any, key: str) -> Any:
    parent, name, rest = descend(node, key)
    return MISSING if name is MISSING or rest else parent[name]


def put(node: Any, key: str, value: Any) -> None:
    """Replace the node at ``key``, making the mappings above it. Refuse if something else is in the way."""
    parent, name, rest = descend(node, key)
    if name is MISSING:
        if isinstance(parent, list):
            raise StudyError(f"cannot be set, since the list has only {len(parent)} items", key=key)
        name, *rest = rest
    elif rest and parent[name] is not None:
        raise StudyError(f"cannot be set, since '{name}' is {parent[name]!r}, and not a mapping", key=key)
    value = copy.deepcopy(value)
    for part in reversed(rest):
        value = {part: value}
    parent[name] = value


def remove(node: Any, key: str) -> None:
    parent, name, _ = descend(node, key)
    del parent[name]


def map_strings(change: Callable[[str], str], node: Any) -> Any:
    """Return a copy in which every text value is changed."""
    if isinstance(node, Mapping):
        return {name: map_strings(change, item) for name, item in node.items()}
    if isinstance(node, list | tuple):
        return [map_strings(change, item) for item in node]
    return change(node) if isinstance(node, str) else node


def strings(node: Any) -> Iterator[str]:
    """Yield every text value."""
    if isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from strings(item)
    elif isinstance(node, str):
        yield node
