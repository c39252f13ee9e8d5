"""Find the experiments, topologies, methods and clusters that a study can name, and give their settings.

Each of the four is a *group*, and one of its members, such as the topology ``star``, is an *option*.
"""

import re
from collections.abc import Sequence
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import StudyError, hint
from . import declared, values
from .merging import MissingOptionError, merge_defaults
from .yaml_files import read_text, read_yaml

BUILT_IN = Path(str(files("fusedbench.conf")))
GROUPS = ("experiment", "topology", "method", "cluster")
SUFFIXES = (".yaml", ".yml")
FROM_PATH = "_study_file"
"""The name of the experiment that was given by its path."""
_IDENTIFIED_BY = {"topology": "_target_", "cluster": "kind"}


ConfigDir = str | PathLike[str] | Sequence[str | PathLike[str]] | None
"""A folder of the user's own config files, or several that are searched in order."""


def config_folders(config_dir: ConfigDir) -> list[Path]:
    given = [config_dir] if isinstance(config_dir, str | PathLike) else config_dir or []
    folders = [Path(name).expanduser() for name in given]
    for folder in folders:
        if not folder.is_dir():
            raise StudyError(f"there is no folder {folder}", key="--config-dir")
    return folders


class ConfigFiles:
    """The options of each group. A file beside the study wins over one in ``config_dir``, and that over a built-in."""

    def __init__(self, config_dir: ConfigDir = None, study_file: Path | None = None) -> None:
        self.folders = [folder.absolute() for folder in config_folders(config_dir)]
        self.options = {group: _yaml_files(BUILT_IN / group) for group in GROUPS}
        """The file of each option that has one, by group and name."""
        for folder in reversed(self.folders):
            self.options["experiment"] |= _yaml_files(folder)
        if study_file is not None:
            if not study_file.is_file():
                raise StudyError(f"there is no file {study_file}", key="experiment")
            parent = study_file.absolute().parent
            self.folders.insert(0, parent.parent if parent.name == "experiment" else parent)
            self.options["experiment"][FROM_PATH] = study_file
        for folder in reversed(self.folders):
            for group in GROUPS:
                self.options[group] |= _yaml_files(folder / group)

    def names(self, group: str) -> list[str]:
        built_in = declared.method_names() if group == "method" else []
        return list(dict.fromkeys([*built_in, *self.options.get(group, ())]))

    def compose(self, experiment: str, choices: Sequence[str] = ()) -> dict[str, Any]:
        """Merge conf/config.yaml and an experiment. ``choices`` add options, as ``+method@methods.a=guo`` does."""
        topology = self._read("experiment", experiment).get("topology")
        base, path = read_yaml(BUILT_IN / "config.yaml"), self.options["experiment"][experiment]
        config = self._merge(base, [f"experiment='{experiment}'", *choices], str(path))
        # A study's own topology is complete. Hydra would add the parameters of that of a study which it builds on.
        if isinstance(topology, str):
            config["topology"] = self.node("topology", topology)
        elif isinstance(topology, dict) and "_target_" in topology:
            _, defaults = _built_in_like("topology", topology)
            config["topology"] = defaults | topology
        return config

    def node(self, group: str, name: str) -> dict[str, Any]:
        """Return the settings of one option, with those of the options that it builds on."""
        content = self._read(group, name)
        if "defaults" not in content:
            return content
        return self._merge({"defaults": [{f"{group}@node": name}]}, [], f"{group} {name}")["node"]

    def setter_of(self, key: str, experiment: str) -> str | None:
        """Name the experiment whose own file sets a key: this one, or else the nearest that it builds on."""
        content = self._read("experiment", experiment)
        if key in content:
            return experiment
        for entry in reversed(content.get("defaults") or []):
            base = str(entry).removeprefix("/experiment/").partition("@")[0].removesuffix(".yaml")
            if base in self.options["experiment"] and (setter := self.setter_of(key, base)):
                return setter
        return None

    def for_merging(self, group: str, name: str) -> tuple[dict[str, Any], str | None]:
        content, path = self._read(group, name), self._file(group, name)
        if path is None:
            return content, None
        if group == "experiment":
            return _with_options_chosen({"name": path.stem, **content}), "_global_"
        header = re.search(r"^\s*#\s*@package\s+(\S+)", read_text(path), re.MULTILINE)
        return content, header[1] if header else None

    def _file(self, group: str, name: str) -> Path | None:
        """Return an option's file. A built-in method has none."""
        path = self.options[group].get(name)
        if path is None and not (group == "method" and name in declared.method_names()):
            raise self._unknown(group, name)
        return path

    def _read(self, group: str, name: str) -> dict[str, Any]:
        path = self._file(group, name)
        return declared.method_entry(name) if path is None else read_yaml(path)

    def _merge(self, base: dict[str, Any], choices: Sequence[str], where: str) -> dict[str, Any]:
        try:
            return merge_defaults(base, choices, self, where)
        except MissingOptionError as error:
            if error.group in GROUPS:
                raise self._unknown(error.group, error.name) from None
            raise

    def _unknown(self, group: str, name: str) -> StudyError:
        known = [option for option in self.names(group) if option != FROM_PATH]
        return StudyError(f"there is no '{name}'. {hint(name, known)}", key=group)


def _yaml_files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*")) if path.suffix.lower() in SUFFIXES}


def _with_options_chosen(study: dict[str, Any]) -> dict[str, Any]:
    """Move a study's choice of topology and cluster into its ``defaults`` list, where Hydra expects it.

    Otherwise ``topology: {_target_: my.graph}`` would inherit the parameters of the default, banded topology.
    """
    study, defaults = dict(study), values.sequence("defaults", study.get("defaults") or None)
    for group, identifier in _IDENTIFIED_BY.items():
        node, choice = study.get(group), f"override /{group}"
        if any(isinstance(entry, dict) and choice in entry for entry in defaults):
            continue
        if isinstance(node, str):
            defaults.append({choice: study.pop(group)})
        elif isinstance(node, dict) and identifier in node:
            name, _ = _built_in_like(group, node)
            defaults.append({choice: name})
    return study | {"defaults": defaults}


def _built_in_like(group: str, node: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """Return the name and the content of the built-in topology or cluster that ``node`` spells out, if there is one."""
    identifier = _IDENTIFIED_BY[group]
    for name, path in _yaml_files(BUILT_IN / group).items():
        content = read_yaml(path)
        if content.get(identifier) == node[identifier]:
            return name, content
    return None, {}
