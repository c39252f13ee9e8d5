"""Compose the config of a fit: conf/fit.yaml, then the user's file, then the command line."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..config import tree, values
from ..config.groups import BUILT_IN, SUFFIXES, ConfigFiles
from ..config.overrides import parse_override
from ..config.yaml_files import read_yaml
from ..errors import StudyError, hint
from ..tables.settings import FILE_KEYS, LIST_KEYS, NAME_KEYS

_TABLES = ("data", "target.pilot")
FILES = (*(f"{node}.{key}" for node in _TABLES for key in FILE_KEYS), "target.graph", "target.matrix")
_LISTS = (*(f"{node}.{key}" for node in _TABLES for key in LIST_KEYS), "target.by", "network.compare", "paths.pairs")
_TEXT = (*FILES, "analysis", "network.by", *(f"{node}.{key}" for node in _TABLES for key in NAME_KEYS))

Config = dict[str, Any]


def compose_fit(lines: Sequence[str], config_dir: str | os.PathLike[str] | None = None) -> Config:
    """Return the config that ``key=value`` lines ask for. ``analysis`` is a YAML file, or a name in ``config_dir``."""
    if isinstance(lines, str):
        raise StudyError(f"overrides must be a list of strings, such as [{lines!r}]")
    folder = None if config_dir is None else Path(config_dir).expanduser()
    files, changes = ConfigFiles(folder), [_change(line) for line in lines]
    config = read_yaml(BUILT_IN / "fit.yaml")
    sources = [folder / "fit.yaml"] if folder and (folder / "fit.yaml").is_file() else []
    sources += [_find(str(value), folder) for key, value in changes if key == "analysis"]
    for path in sources:
        merge(config, _anchored(read_yaml(path), path.parent))
    for key, value in changes:
        if key == "cluster":
            config[key] = value
    config["cluster"] = _cluster(config["cluster"], files)
    for key, value in changes:
        if key not in ("analysis", "cluster"):
            _override(config, key, value)
    return _resolved(config)


def merge(config: Config, changes: Mapping[str, Any], defaults: Config | None = None, prefix: str = "") -> None:
    """Set nested values. A key that conf/fit.yaml lacks is refused, but the mappings that it leaves empty take any."""
    defaults = read_yaml(BUILT_IN / "fit.yaml") if defaults is None else defaults
    for name, value in changes.items():
        if name not in defaults:
            raise StudyError(f"{prefix}{name}: unknown key. {_nearest(f'{prefix}{name}', list(defaults), prefix)}")
        if isinstance(defaults[name], dict) and defaults[name]:
            merge(config[name], values.mapping(prefix + name, value), defaults[name], f"{prefix}{name}.")
        else:
            config[name] = _plain(value)


def _nearest(key: str, siblings: list[str], prefix: str) -> str:
    """Point to the same name in another section, or else to the nearest in this one."""
    every, pending = [], list(read_yaml(BUILT_IN / "fit.yaml").items())
    for name, node in pending:
        every.append(name)
        pending += [(f"{name}.{child}", item) for child, item in node.items()] if isinstance(node, dict) else []
    last = key.rpartition(".")[2]
    near = hint(last, siblings if prefix else [*siblings, "analysis"]).replace("mean '", f"mean '{prefix}")
    return next((f"Did you mean '{name}'?" for name in every if name != key and name.endswith(f".{last}")), near)


def _plain(value: Any) -> Any:
    """Turn a Python caller's paths, tuples and arrays into what YAML would have given."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _change(line: str) -> tuple[str, Any]:
    """Parse one override. Paths and names are taken as they are typed, and ``a,b`` is a list where a list is due."""
    left, _, right = line.partition("=")
    key = left.lstrip("+")
    takes_list = key in _LISTS or key.startswith(("data.classes.", "penalty.ordered."))
    if right and right != "null" and right[0] not in "[{'\"":
        if takes_list:
            return key, [name.strip() for name in right.split(",")] if "," in right else right
        if key in _TEXT or key.startswith("target.matrix."):
            return key, right
    override = parse_override(line)
    if override.action == "delete":
        raise StudyError("the keys of a fit cannot be removed. Give it another value, or null.", key=override.key)
    if override.is_sweep and not takes_list:
        raise StudyError("a fit takes one value. Run it once for each, with another output.", key=key)
    return key, list(override.values) if override.is_sweep else override.values[0]


def _override(config: Config, key: str, value: Any) -> None:
    if key.startswith(("cluster.", "data.classes.", "penalty.ordered.", "penalty.fixed.", "target.matrix.")):
        try:
            tree.put(config, key, value)
        except LookupError as error:
            raise StudyError(f"{error}", key=key) from None
        return
    for part in reversed(key.split(".")):
        value = {part: value}
    merge(config, value)


def _cluster(node: Any, files: ConfigFiles) -> Config:
    if isinstance(node, str):
        return files.node("cluster", node)
    node = values.mapping("cluster", node)
    return files.node("cluster", node.get("kind", "local")) | node


def _find(name: str, folder: Path | None) -> Path:
    path = Path(name).expanduser()
    places = [path, path / "config.yaml", *(folder / f"{name}{suffix}" for suffix in ("", *SUFFIXES) if folder)]
    found = next((place for place in places if place.is_file()), None)
    if found is None:
        raise StudyError(f"there is no file {name}", key="analysis")
    return found


def _anchored(content: Config, folder: Path) -> Config:
    """Look for the tables that a file names beside it first, and in the working folder next."""

    def beside(name: Any) -> Any:
        if isinstance(name, dict):
            return {level: beside(item) for level, item in name.items()}
        return str(folder / name) if isinstance(name, str) and (folder / name).is_file() else name

    for key in FILES:
        if (name := tree.get(content, key)) is not tree.MISSING:
            tree.put(content, key, beside(name))
    return content


def _resolved(config: Config) -> Config:
    if not any("${" in text for text in tree.strings(config)):
        return config
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        raise StudyError(f"{str(error).splitlines()[0]}", key=error.full_key) from None
    return resolved
