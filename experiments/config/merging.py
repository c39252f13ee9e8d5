"""Let Hydra merge config files by their ``defaults`` lists.

Hydra does not read the options of a group itself. It asks ``Options`` for each, so that one reader serves all YAML
files, a built-in method needs no file, and a broken file matters only to a study that uses it.
"""

import posixpath
import warnings
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from hydra import compose, initialize
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..errors import StudyError

_OURS = "fusedbench"
_RANGE = "_range"


class Options(Protocol):
    def names(self, group: str) -> list[str]:
        """List the options of a group. An unknown group has none."""

    def for_merging(self, group: str, name: str) -> tuple[dict[str, Any], str | None]:
        """Return an option's content, and the key under which it asks to stand: its package, in Hydra's words."""


class MissingOptionError(StudyError):
    """A ``defaults`` list names something that does not exist."""

    def __init__(self, path: str) -> None:
        super().__init__(f"there is no config {path}", key="defaults")
        self.group, self.name = _split(path)


def merge_defaults(base: dict[str, Any], choices: Sequence[str], options: Options, where: str) -> dict[str, Any]:
    """Merge ``base`` with the options that it and ``choices`` name. Interpolations are left as they are written.

    ``choices`` are Hydra's overrides, such as ``experiment=quick``. ``where`` names the file to blame for an error.
    """
    Plugins.instance().register(_Source)
    _Source.options = options
    ConfigStore.instance().store(name=_OURS, node=base)
    search_path = f"hydra.searchpath=[{_OURS}://options,pkg://fusedbench.conf]"
    # The caller may be a Hydra application itself, and only one can run at a time.
    running, GlobalHydra.instance().hydra = GlobalHydra.instance().hydra, None
    try:
        with initialize(version_base="1.3"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _unpack_ranges(OmegaConf.to_container(compose(_OURS, [search_path, *choices])))
    except StudyError:
        raise
    except MissingConfigException as error:
        raise MissingOptionError(str(error.missing_cfg_file)) from None
    except RecursionError:
        raise StudyError(
            f"{where} builds on itself. Give your file another name than its base.", key="defaults"
        ) from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:  # Hydra's word for a wrong defaults list.
        why = " ".join(str(error).splitlines()[:2]) or str(error.__cause__)
        raise StudyError(f"{where}: {why}") from None
    finally:
        GlobalHydra.instance().hydra = running


class _Source(ConfigSource):
    """``Options`` in the form that Hydra asks of a source of configs."""

    options: ClassVar[Options]

    @staticmethod
    def scheme() -> str:
        return _OURS

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return bool(self.options.names(config_path))

    def is_config(self, config_path: str) -> bool:
        group, name = _split(config_path)
        return name in self.options.names(group)

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return self.options.names(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        content, package = self.options.for_merging(*_split(config_path))
        try:
            config = OmegaConf.create(_pack_ranges(content))
        except OmegaConfBaseException as error:
            raise StudyError(str(error).splitlines()[0], key=error.full_key) from None
        return ConfigResult(self.provider, self.full_path(), config, header={"package": package})


def _split(config_path: str) -> tuple[str, str]:
    """Return the group and the name of a path such as ``method/fused_ridge``."""
    group, name = posixpath.split(posixpath.normpath(config_path).strip("/"))
    return group, name.removesuffix(".yaml")


def _pack_ranges(node: Any) -> Any:
    """Disguise each range, such as ``{log: [1, 100, 3]}``, as a list.

    A range must replace the grid values of the file that it builds on. Hydra replaces lists, but merges mappings.
    """
    if not isinstance(node, dict):
        return node
    if len(node) == 1 and isinstance(node.get("log", node.get("linear")), list):
        return [_RANGE, node]
    return {key: _pack_ranges(value) for key, value in node.items()}


def _unpack_ranges(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _unpack_ranges(value) for key, value in node.items()}
    if isinstance(node, list) and node[:1] == [_RANGE]:
        return node[1]
    return node
