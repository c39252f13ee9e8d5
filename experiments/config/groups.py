"""Compose config files with Hydra. The user's files are read by us, and handed to Hydra as clean copies."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..errors import StudyError, hint
from .yaml_files import read_text, read_yaml

BUILT_IN = Path(str(files("fusedbench.conf")))
GROUPS = ("experiment", "topology", "method", "cluster")
SUFFIXES = (".yaml", ".yml")
FROM_PATH = "_study_file"
UNREADABLE = "_unreadable"
_RANGE = "_range"


def _pack_ranges(node: Any) -> Any:
    """Hydra merges a mapping, and cannot set it over a list. As a list, a range replaces a grid's values whole."""
    if not isinstance(node, dict):
        return node
    if len(node) == 1 and isinstance(node.get("log", node.get("linear")), list):
        return [_RANGE, node]
    return {key: _pack_ranges(value) for key, value in node.items()}


def _unpack_ranges(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _unpack_ranges(value) for key, value in node.items()}
    return node[1] if isinstance(node, list) and node[:1] == [_RANGE] else node


class ConfigFiles:
    """The options of each config group. The user's folders go before the built-in one."""

    def __init__(self, config_dir: Path | None = None, study_file: Path | None = None) -> None:
        self.folders = []
        if study_file is not None:
            if not study_file.is_file():
                raise StudyError(f"there is no file {study_file}", key="experiment")
            parent = study_file.absolute().parent
            self.folders.append(parent.parent if parent.name == "experiment" else parent)
        if config_dir is not None:
            if not config_dir.is_dir():
                raise StudyError(f"--config-dir: there is no folder {config_dir}")
            self.folders.append(config_dir.absolute())
        self.options: dict[str, dict[str, Path]] = {group: {} for group in GROUPS}
        for group, options in self.options.items():
            loose = [config_dir] if config_dir and group == "experiment" else []
            for folder in [BUILT_IN / group, *loose, *(folder / group for folder in reversed(self.folders))]:
                options |= {path.stem: path for path in sorted(folder.glob("*")) if path.suffix.lower() in SUFFIXES}
        if study_file is not None:
            self.options["experiment"][FROM_PATH] = study_file

    def path(self, group: str, name: Any) -> Path:
        if name not in self.options[group]:
            names = [option for option in self.options[group] if option != FROM_PATH]
            raise StudyError(f"{group}: there is no '{name}'. {hint(name, names)}")
        return self.options[group][name]

    def compose(self, experiment: str, overrides: Sequence[str] = ()) -> dict[str, Any]:
        """Merge the defaults and an experiment, with interpolations left as they are written."""
        self.path("experiment", experiment)
        overrides = ["hydra.searchpath=[pkg://fusedbench.conf]", f"experiment='{experiment}'", *overrides]
        with self._hydra(experiment), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                config: Any = _unpack_ranges(OmegaConf.to_container(compose("config", overrides)))
            except MissingConfigException as error:
                group, _, name = str(error.missing_cfg_file).strip("/").rpartition("/")
                if group in GROUPS:
                    self.path(group, name)
                raise StudyError(f"there is no config {error.missing_cfg_file}", key="defaults") from None
            except (HydraException, OmegaConfBaseException, ValueError) as error:
                why = " ".join(str(error).splitlines()[:2]) or str(error.__cause__)
                raise StudyError(f"{self.path('experiment', experiment)}: {why}") from None
        if UNREADABLE in config:
            group, name = config[UNREADABLE]
            self._clean_copy(group, name)
        own = read_yaml(self.path("experiment", experiment)).get("topology")
        if isinstance(own, str):
            config["topology"] = self.node("topology", own)
        elif isinstance(own, dict) and "_target_" in own:
            # Hydra would merge in the parameters of another topology, from a study that this one builds on.
            option = self._option_with("topology", "_target_", own["_target_"])
            config["topology"] = (read_yaml(BUILT_IN / "topology" / f"{option}.yaml") if option else {}) | own
        return config

    def node(self, group: str, name: Any) -> dict[str, Any]:
        """Return one option of a group, such as the topology ``star``, with whatever defaults it lists."""
        content = read_yaml(self.path(group, name))
        if "defaults" in content:
            return self.compose("quick", [f"+{group}@_node={name}"])["_node"]
        return content

    @contextmanager
    def _hydra(self, experiment: str) -> Iterator[None]:
        """Start Hydra on the clean copies. A caller's own Hydra application is put back afterwards."""
        running, GlobalHydra.instance().hydra = GlobalHydra.instance().hydra, None
        try:
            with tempfile.TemporaryDirectory() as folder:
                shutil.copyfile(BUILT_IN / "config.yaml", Path(folder, "config.yaml"))
                for (group, name), text in self._copies(experiment).items():
                    Path(folder, group).mkdir(exist_ok=True)
                    Path(folder, group, f"{name}.yaml").write_text(text, encoding="utf-8")
                with initialize_config_dir(folder, version_base="1.3"):
                    yield
        finally:
            GlobalHydra.instance().hydra = running

    def _copies(self, experiment: str) -> dict[tuple[str, str], str]:
        """Copy all of the user's files, and any built-in study that is named, to pack its ranges like theirs."""
        paths = {(group, name): path for group, options in self.options.items() for name, path in options.items()}
        own = {key: self._copy(*key) for key, path in paths.items() if not path.is_relative_to(BUILT_IN)}
        named = {experiment, *re.findall(r"\w+", " ".join(own.values()))}
        return {key: self._copy(*key) for key in paths if key[0] == "experiment" and key[1] in named} | own

    def _copy(self, group: str, name: str) -> str:
        try:
            return self._clean_copy(group, name)
        except (StudyError, OSError):
            # A broken file matters only to a study that uses it.
            return "# @package _global_\n" + OmegaConf.to_yaml({UNREADABLE: [group, name]})

    def _clean_copy(self, group: str, name: str) -> str:
        path = self.options[group][name]
        content = read_yaml(path)
        package = re.search(r"^\s*#\s*@package\s+(\S+)", read_text(path), re.MULTILINE)
        header = f"# @package {package[1]}\n" if package else ""
        if group == "experiment":
            header, content = "# @package _global_\n", self._as_experiment(content, path.stem)
        try:
            return header + OmegaConf.to_yaml(_pack_ranges(content))
        except OmegaConfBaseException as error:
            raise StudyError(f"{path}: {error.full_key}: {str(error).splitlines()[0]}") from None

    def _as_experiment(self, content: dict[str, Any], stem: str) -> dict[str, Any]:
        """Name a study after its file, and keep the default topology's parameters out of one that it spells out."""
        content = {"name": stem, **content}
        defaults = content.get("defaults") or []
        if not isinstance(defaults, list):
            raise StudyError(f"must be a list, got {defaults!r}", key="defaults")
        for group, marker in (("topology", "_target_"), ("cluster", "kind")):
            node = content.get(group)
            if any(isinstance(entry, dict) and f"override /{group}" in entry for entry in defaults):
                continue
            if isinstance(node, str):
                defaults = [*defaults, {f"override /{group}": content.pop(group)}]
            elif isinstance(node, dict) and marker in node:
                defaults = [*defaults, {f"override /{group}": self._option_with(group, marker, node[marker])}]
        return {**content, "defaults": defaults}

    def _option_with(self, group: str, marker: str, value: Any) -> str | None:
        options = sorted((BUILT_IN / group).glob("*.yaml"))
        return next((path.stem for path in options if read_yaml(path).get(marker) == value), None)
