"""What travels to workers besides settings: the user's modules, the files that they load or name, and saved truths."""

import pickle
import uuid
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..config.tree import map_strings
from ..tracking.imports import Source, importable, locate, module_files
from ..tracking.snapshot import Snapshot


@dataclass(frozen=True)
class Bundle:
    """Everything that a worker with no shared file system needs, apart from installed packages."""

    modules: Mapping[str, Source] = field(default_factory=dict)
    installed: Mapping[str, str] = field(default_factory=dict)
    """Checksums of the installed modules that the keys depend on, for workers to compare with their own."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The other files that code loads or a parameter names, by absolute path."""
    named: Mapping[str, str] = field(default_factory=dict)
    """The path for which a parameter's value stands."""
    truths: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    interactive: Mapping[str, bytes] = field(default_factory=dict)
    """Pickled functions of a notebook or script, by their ``__main__`` name."""
    revision: int = 0
    """The number of changes to built-in numbers that the driver knows, for workers to compare with their own."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells apart the runs that share a worker."""

    @cached_property
    def snapshot(self) -> Snapshot:
        return Snapshot({**module_files(self.modules), **self.files})

    def __getstate__(self) -> dict[str, Any]:
        """What a snapshot has seen holds on one machine."""
        return {name: value for name, value in vars(self).items() if name != "snapshot"}

    def importable(self) -> AbstractContextManager[None]:
        return importable(self.modules, self.snapshot)

    def function(self, target: str) -> Any:
        """Return the function of a dotted name. Call it inside ``importable``."""
        return pickle.loads(self.interactive[target]) if target in self.interactive else locate(target)

    def localise(self, value: Any) -> Any:
        """Copy parameters, with the name of each bundled file replaced by a path that is valid here."""
        return map_strings(lambda text: self.snapshot.locate(self.named[text]) if text in self.named else text, value)
