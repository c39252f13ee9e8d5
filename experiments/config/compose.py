"""From an experiment's name and overrides to checked studies. No Hydra object travels past this module's helpers."""

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import StudyError, UnknownKeyError
from . import values
from .editing import FUNCTION_KEYS, Editor
from .groups import FROM_PATH, SUFFIXES, ConfigDir, ConfigFiles
from .overrides import Override, parse_override


@dataclass(frozen=True)
class Composed:
    """The config of one study."""

    config: dict[str, Any]
    original: dict[str, Any]
    """Before the overrides."""
    applied: tuple[Override, ...]
    folders: tuple[Path, ...]
    """Where the user's modules and files are looked for."""
    publisher: tuple[Path, dict[str, Any]] | None = None
    """The file and the config of the study that the ``published`` values belong to. An override's have none."""


@dataclass(frozen=True)
class Request:
    """What one command asks for: a study, or a set of studies that each get a folder within the set's."""

    studies: tuple[Composed, ...]
    suite: dict[str, Any] | None = None


def compose(lines: Sequence[str], config_dir: ConfigDir = None) -> Request:
    """Compose the config that ``key=value`` lines ask for. ``experiment`` is a name or the path of a YAML file."""
    overrides = [parse_override(line) for line in lines]
    names = [override.values[0] for override in overrides if override.key == "experiment"]
    overrides = [override for override in overrides if override.key != "experiment"]
    files, name = _find(str(names[-1]) if names else "quick", config_dir)
    config = files.compose(name)
    given = {override.key: override.values for override in overrides if override.action != "delete"}
    if given.get("shard", [None])[0] and "output" not in given:
        part = "shard_" + re.sub(r"\W+", "_of_", str(given["shard"][0]))
        config["output"] = f"{values.text('output', config['output'])}/{part}"
    if "studies" in config:
        return _compose_suite(config, files, overrides)
    return Request((_compose_study(files, name, overrides, config),))


def _find(experiment: str, config_dir: ConfigDir) -> tuple[ConfigFiles, str]:
    path = Path(experiment).expanduser()
    if path.suffix.lower() in SUFFIXES or len(path.parts) > 1:
        return ConfigFiles(config_dir, path / "config.yaml" if path.is_dir() else path), FROM_PATH
    return ConfigFiles(config_dir), experiment


def _compose_study(
    files: ConfigFiles, name: str, overrides: Sequence[Override], original: dict[str, Any], *, lenient: bool = False
) -> Composed:
    """If ``lenient``, as in a set of studies, an override of a key that the study lacks is passed over."""
    # An override such as +method@methods.a=guo is an entry of a defaults list, which only Hydra can apply.
    applied = [override for override in overrides if "@" in override.key]
    config = files.compose(name, [override.line for override in applied]) if applied else copy.deepcopy(original)
    others = [override for override in overrides if override not in applied]
    editor = Editor(config, files)
    for override in sorted(others, key=lambda override: _turn(override, editor)):
        try:
            editor.apply(override)
            applied.append(override)
        except UnknownKeyError:
            if not lenient:
                raise
    beside = [files.options["experiment"][name].absolute().parent] if name == FROM_PATH else []
    publisher = None
    is_overridden = any(override.key == "published" for override in applied)
    if config.get("published") and not is_overridden and (setter := files.setter_of("published", name)):
        publisher = files.options["experiment"][setter], original if setter == name else files.compose(setter)
    return Composed(config, original, tuple(applied), code_folders([*beside, *files.folders]), publisher)


def code_folders(folders: Sequence[Path]) -> tuple[Path, ...]:
    """List where a user's modules and files are looked for. A folder of results is not: it may come from anyone."""
    own = [folder for folder in folders if not (folder / "results.nc").exists() and not (folder / "store").exists()]
    return tuple(dict.fromkeys([Path.cwd(), *own]))


def _turn(override: Override, editor: Editor) -> int:
    """As in Hydra, a group is chosen before its values are set, whatever the order on the command line."""
    picks_methods = override.key == "methods" and override.action != "delete" and isinstance(override.values[0], str)
    if picks_methods or override.key.startswith("axes") or isinstance(editor.axes.get(override.key), dict):
        return 0
    is_method = override.key.startswith("methods.") and override.key.count(".") == 1 and override.action != "delete"
    return 1 if is_method or override.key in ("topology", "distribution", "cluster", *FUNCTION_KEYS) else 2


def _compose_suite(suite: dict[str, Any], files: ConfigFiles, overrides: Sequence[Override]) -> Request:
    suite = {key: suite[key] for key in ("name", "title", "output", "studies")}
    for override in overrides:
        if override.key in suite:
            if override.is_sweep or override.action == "delete":
                raise StudyError("needs one value. Write a list as [a,b].", key=override.key)
            suite[override.key] = override.values[0]
    shared = [override for override in overrides if override.key not in suite]
    suite["output"] = values.text("output", suite["output"]).replace("${name}", str(suite["name"]))
    names = list(dict.fromkeys(values.text("studies", name) for name in values.sequence("studies", suite["studies"])))
    if not names:
        raise StudyError("the list is empty", key="studies")
    studies = []
    for name in names:
        original = files.compose(name)
        if "studies" in original:
            raise StudyError(f"{name} is itself a set of studies", key="studies")
        try:
            study = _compose_study(files, name, shared, original, lenient=True)
        except StudyError as error:
            raise StudyError(str(error), key=name) from None
        studies.append(replace(study, config=study.config | {"output": str(Path(suite["output"], name))}))
    for override in shared:
        if not any(override in study.applied for study in studies):
            _compose_study(files, names[0], [override], studies[0].original)  # It raises, with the nearest key.
    return Request(tuple(studies), suite | {"studies": names})
