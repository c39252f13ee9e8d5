"""Compose the config of a fit: conf/fit.yaml, then the user's file, then the command line."""

import copy
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config import tree, values
from ..config.compose import code_folders
from ..config.editing import merge_values
from ..config.groups import BUILT_IN, SUFFIXES, ConfigDir, ConfigFiles, config_folders
from ..config.interpolation import resolve
from ..config.overrides import FILES, Override, key_of, parse_override
from ..config.yaml_files import read_yaml
from ..errors import StudyError, UnknownKeyError, hint

Config = dict[str, Any]

_DEFAULTS = read_yaml(BUILT_IN / "fit.yaml")
_TURNS = {"cluster": 0, "method": 0, "method._target_": 1}
"""A cluster or a method is chosen before its values are set, whatever the order on the command line."""


def compose_fit(lines: Sequence[str], config_dir: ConfigDir = None) -> Config:
    """Return the config that ``key=value`` lines ask for. ``analysis`` is a YAML file, or a name in ``config_dir``."""
    overrides, sources, files = _read_request(lines, config_dir)
    config = copy.deepcopy(_DEFAULTS)
    merge(config, {"cluster": config["cluster"]}, files)
    for path in sources:
        merge(config, _with_tables_found(read_yaml(path), path.parent), files)
    for override in sorted(overrides, key=lambda override: _TURNS.get(override.key, 2)):
        _apply(config, override, files)
    config = resolve(config, refuse_required=False)
    return config | resolve({"method": config["method"]})


def method_folders(lines: Sequence[str], config_dir: ConfigDir = None) -> tuple[Path, ...]:
    """List where the module of a user's method is looked for, as it is in a study."""
    _, _, files = _read_request(lines, config_dir)
    return code_folders([folder for folder in files.folders if not (folder / "fit.nc").exists()])


def merge(config: Config, changes: Mapping[str, Any], files: ConfigFiles | None = None) -> None:
    """Set nested values. A key that conf/fit.yaml lacks is refused, but one that it leaves empty may hold any keys."""
    for key, value in changes.items():
        key = str(key)
        _check_key(key)
        default = tree.get(_DEFAULTS, key)
        if isinstance(default, dict) and default:
            merge(config, {f"{key}.{name}": item for name, item in values.mapping(key, value).items()}, files)
        elif key == "cluster":
            config[key] = _cluster(value, files or ConfigFiles())
        elif tree.is_within(key, "method"):
            _change_method(config, key, _plain(value), files or ConfigFiles())
        else:
            tree.put(config, key, _plain(value))


def _read_request(lines: Sequence[str], config_dir: ConfigDir) -> tuple[list[Override], list[Path], ConfigFiles]:
    """Return the overrides, the user's files that they apply to, and the methods and clusters that both may name."""
    if isinstance(lines, str):
        raise StudyError(f"overrides must be a list of strings, such as [{lines!r}]")
    folders = config_folders(config_dir)
    overrides, named = [], []
    for line in lines:
        if line.lstrip("+").startswith("analysis="):
            named.append(_find(str(parse_override(line, is_study=False).values[0]), folders))
        else:
            _check_key(key_of(line))
            overrides.append(parse_override(line, is_study=False))
    standing = [folder / "fit.yaml" for folder in reversed(folders) if (folder / "fit.yaml").is_file()]
    return overrides, [*standing, *named], ConfigFiles(folders, named[-1] if named else None)


def _apply(config: Config, override: Override, files: ConfigFiles) -> None:
    key = override.key
    if override.is_sweep:
        raise StudyError(
            "a fit takes one value. Run it once for each, with another output, or write a list as [a,b].", key=key
        )
    if override.action != "delete":
        merge(config, {key: override.values[0]}, files)
    elif key.startswith("method.") and tree.get(config, key) is not tree.MISSING:
        tree.remove(config, key)
    else:
        raise StudyError("this key cannot be removed. Give it another value, or null.", key=key)


def _check_key(key: str) -> None:
    """Point from an unknown key to the same name in another section, or else to the nearest in its own."""
    section, found, rest = tree.descend(_DEFAULTS, key)
    if found is not tree.MISSING or not section:
        return
    prefix = "".join(f"{part}." for part in tree.split(key)[: -len(rest)])
    elsewhere = [other for other in _dotted_keys(_DEFAULTS) if other.endswith(f".{rest[0]}")]
    if elsewhere:
        advice = f"Did you mean '{elsewhere[0]}'?"
    else:
        advice = hint(rest[0], section if prefix else [*section, "analysis"], prefix)
    raise UnknownKeyError(f"unknown key. {advice}", key=prefix + rest[0])


def _dotted_keys(section: Config, prefix: str = "") -> Iterator[str]:
    for name, node in section.items():
        yield prefix + name
        if isinstance(node, dict):
            yield from _dotted_keys(node, f"{prefix}{name}.")


def _change_method(config: Config, key: str, value: Any, files: ConfigFiles) -> None:
    """Keep ``method`` in the shape of an entry of a study's ``methods``. Another function starts a new entry."""
    if key == "method._target_":
        if tree.get(config, key) == value:
            return
        key, value = "method", {"_target_": value}
    if key == "method" and isinstance(value, str):
        value = {"_target_": value}
    if key == "method" and (not isinstance(value, dict) or "_target_" in value):
        config["method"] = _with_built_in(value, files)
        return
    if not isinstance(config["method"], dict):
        raise StudyError("name the method too, as in method=fused_lasso or +method._target_=my.function", key=key)
    if isinstance(value, dict) or tree.get(config, f"method.grid{key.removeprefix('method')}") in (tree.MISSING, None):
        tree.put(config, key, merge_values(key, tree.get(config, key), value))
    else:
        in_grid = key.replace("method.", "method.grid.", 1)
        raise StudyError(f"has no effect, because the method's grid replaces it; set {in_grid}", key=key)


def _with_built_in(entry: Any, files: ConfigFiles) -> Any:
    """A ``_target_`` without a dot names a method, and the entry's other keys change its settings."""
    if not isinstance(entry, dict) or not isinstance(entry["_target_"], str) or "." in entry["_target_"]:
        return entry
    changes = dict(entry)
    named = files.node("method", changes.pop("_target_"))
    return merge_values("method", named, changes) if changes else named


def _cluster(node: Any, files: ConfigFiles) -> Config:
    if isinstance(node, str):
        return files.node("cluster", node)
    node = values.mapping("cluster", node)
    return files.node("cluster", str(node.get("kind", "local"))) | node


def _plain(value: Any) -> Any:
    """Turn a Python caller's paths, tuples and arrays into what YAML would have given."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _find(name: str, folders: Sequence[Path]) -> Path:
    path = Path(name).expanduser()
    in_folders = [folder / f"{name}{suffix}" for folder in folders for suffix in ("", *SUFFIXES)]
    for place in [path, path / "config.yaml", *in_folders]:
        if place.is_file():
            return place
    raise StudyError(f"there is no file {name}", key="analysis")


def _with_tables_found(content: Config, folder: Path) -> Config:
    """Look for the tables that a file names beside it first, and in the working folder next."""

    def beside(name: str) -> str:
        return str(folder / name) if (folder / name).is_file() else name

    for key in FILES:
        if (name := tree.get(content, key)) is not tree.MISSING:
            tree.put(content, key, tree.map_strings(beside, name))
    return content
