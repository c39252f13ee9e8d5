"""Apply overrides to a composed config. They reach into the levels of its axes, and sweeps become axes."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..errors import StudyError, UnknownKeyError, hint
from ..identity import canonical
from . import tree, values
from .groups import ConfigFiles
from .overrides import Override
from .tree import MISSING, is_within

WHOLE_STUDY = (
    *("name", "title", "output", "replicates", "max_replicates", "risk", "shard", "keep_estimates", "cluster"),
    *("axes", "exclude", "metrics", "figures", "claims"),
)
"""Keys that cannot differ between cells."""


class Editor:
    """Changes ``config`` in place, so that the result runs the same study without the overrides."""

    def __init__(self, config: dict[str, Any], files: ConfigFiles) -> None:
        self.config, self.files = config, files
        config["axes"] = values.mapping("axes", config.get("axes"))

    @property
    def axes(self) -> dict[str, Any]:
        return self.config["axes"]

    def apply(self, override: Override) -> None:
        key, given = override.key, list(override.values)
        try:
            if override.action == "delete":
                self._delete(key)
            elif isinstance(self.axes.get(key), dict) and (key != "topology" or set(given) <= set(self.axes[key])):
                self._pick(key, given)
            elif override.is_sweep or isinstance(self.axes.get(key), list):
                self._sweep(override)
            else:
                self._set(override, self._expand(key, given[0]))
        except (LookupError, TypeError) as error:
            raise StudyError(f"{override.line}: cannot be applied: {error}") from None

    def _expand(self, key: str, value: Any) -> Any:
        """Turn the name of a config file into its content."""
        group = "method" if re.fullmatch(r"methods\.[^.]+", key) else key
        if group in ("method", "topology", "cluster") and isinstance(value, str):
            return self.files.node(group, value)
        return value

    def _levels(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for name, axis in self.axes.items():
            if isinstance(axis, dict):
                yield from ((name, level) for level in axis.values() if isinstance(level, dict))

    def _nodes(self, key: str) -> list[tuple[dict[str, Any], str]]:
        """List the config, and each level that replaces the node at ``key`` or one above it, with the key to use."""
        levels = (level for _, level in self._levels() if any(is_within(key, str(name)) for name in level))
        return [(self.config, key), *((level, key) for level in levels)]

    def _existing(self, override: Override) -> list[dict[str, Any]]:
        nodes = [node for node, key in self._nodes(override.key) if tree.get(node, key) is not MISSING]
        if not nodes and is_within(override.key, "data"):  # The table's reader knows its own keys.
            self.config["data"] = self.config.get("data") or {}
            return [self.config]
        if not nodes and override.action == "set":
            raise self._unknown(override.key, f" To add it, write +{override.line}")
        return nodes

    def _unknown(self, key: str, advice: str = "") -> UnknownKeyError:
        parent, name, rest = tree.descend(self.config, key)
        known = list(parent) if name is MISSING and isinstance(parent, dict) else []
        known += list(self.axes) if parent is self.config else []
        near = hint(rest[0] if rest else key, dict.fromkeys(known)) if known else ""
        return UnknownKeyError(f"{key}: unknown key. {near}{'' if 'Did you' in near else advice}".replace("  ", " "))

    def _pick(self, key: str, names: list[Any]) -> None:
        levels = {str(name): level for name, level in self.axes[key].items()}
        for name in map(str, names):
            if name not in levels:
                raise StudyError(f"there is no level '{name}'. {hint(name, levels)}", key=key)
        self.axes[key] = {name: levels[name] for name in map(str, names)}

    def _sweep(self, override: Override) -> None:
        key, given = override.key, list(override.values)
        if tree.split(key)[0] in WHOLE_STUDY:
            raise StudyError(
                f"cannot be an axis. Write a list as {key}=[a,b], and text with commas as \"{key}='a,b'\".", key=key
            )
        if key not in self.axes:
            self._existing(override)
            self._refuse_if_varied(key)
        expanded = [self._expand(key, value) for value in given]
        self.axes[key] = given if expanded == given else {a: {key: b} for a, b in zip(given, expanded, strict=True)}

    def _set(self, override: Override, value: Any) -> None:
        key = override.key
        if key == "topology" and key in self.axes:
            del self.axes[key]
        self._refuse_if_varied(key)
        before = self._distinct_levels()
        is_group = value is not override.values[0]
        nodes = self._existing(override) if override.action == "set" else [node for node, _ in self._nodes(key)]
        for node in nodes:
            if key == "topology._target_" and tree.get(node, key) != value:
                tree.put(node, "topology", {})
            tree.put(node, key, value if is_group else _merge(key, tree.get(node, key), value))
        if not is_within(key, "axes"):
            for _, level in self._levels():
                for name in [name for name in level if str(name).startswith(f"{key}.")]:
                    if tree.get(value, name[len(key) + 1 :]) is not MISSING:
                        level[name] = tree.get(value, name[len(key) + 1 :])
            for name, count in self._distinct_levels().items():
                if count < before[name]:
                    raise StudyError(self._clash(key, name))

    def _distinct_levels(self) -> dict[str, int]:
        return {
            name: len({json.dumps(canonical(level), sort_keys=True) for level in axis.values()})
            for name, axis in self.axes.items()
            if isinstance(axis, dict)
        }

    def _refuse_if_varied(self, key: str) -> None:
        for name, axis in self.axes.items():
            if isinstance(axis, dict) and len(axis) > 1 and all(key in (level or ()) for level in axis.values()):
                raise StudyError(self._clash(key, name))
            if isinstance(axis, list) and key.startswith(f"{name}."):
                raise StudyError(
                    f"the axis '{name}' replaces it. Change that axis, or drop it: '~axes.{name}'", key=key
                )

    def _clash(self, key: str, axis: str) -> str:
        return (
            f"{key}: the levels of the axis '{axis}' differ in it. Pick one with {axis}={next(iter(self.axes[axis]))}, "
            f"or drop the axis with '~axes.{axis}'."
        )

    def _delete(self, key: str) -> None:
        key = f"axes.{key}" if key in self.axes else key
        nodes = [node for node, _ in self._nodes(key) if tree.get(node, key) is not MISSING]
        if not nodes:
            raise self._unknown(key)
        for node in nodes:
            tree.remove(node, key)
        self.config.setdefault("axes", {})
        for _, level in self._levels():
            for name in [name for name in level if is_within(str(name), key)]:
                del level[name]
        for name in [name for name in self.axes if is_within(name, key)]:
            del self.axes[name]
        if is_within(key, "axes"):
            rules = values.sequence("exclude", self.config.get("exclude"))
            self.config["exclude"] = [rule for rule in rules if set(rule) <= set(self.axes)]


def _merge(key: str, old: Any, new: Any) -> Any:
    """Merge mappings as Hydra does, except where keeping old keys would make nonsense."""
    is_whole = re.search(r"\.grid\.[^.]+$|\.tune$|^axes\.[^.]+$", key)
    if not (isinstance(old, dict) and isinstance(new, dict) and new) or is_whole or "_target_" in new:
        return new
    return old | {name: _merge(f"{key}.{name}", old.get(name), item) for name, item in new.items()}
