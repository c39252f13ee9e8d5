"""Turn the dotted names of a config into checked, versioned calls, and gather what workers need to run them."""

import inspect
import pickletools
import re
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from ..errors import StudyError, describe, hint
from ..identity import checksum, digest
from ..limits import FILE_BYTES, refuse_above
from .bundle import Bundle, Source, importable, locate
from .first_keys import OURS, first_checksums, first_parameters, is_ours, with_first_homes
from .model import Call
from .revisions import CHANGES, OWN_EDGES
from .sources import find_installed, find_local, imported_names

DOTTED = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)+")
INPUT_SUFFIXES = {".r", ".py", ".m", ".jl", ".stan", ".csv", ".tsv", ".xlsx", ".npy", ".npz", ".nc", ".rds", ".mat"}
"""A parameter that names such a file names an input. Any other path, such as a log's, is only text."""
Parameter = inspect.Parameter


class Code(NamedTuple):
    """A digest of some code or a file, and the names of fusedbench that it imports."""

    version: str
    uses: frozenset[str] = frozenset()


class Catalog:
    """The code and files of one study, looked up in ``folders`` before the installed packages."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders
        self.modules: dict[str, Source] = {}
        self.truths: dict[str, NDArray[np.float64]] = {}
        self._installed: dict[str, str] = {}
        self._files: dict[str, tuple[str, bytes]] = {}
        self._interactive: dict[str, bytes] = {}
        self._functions: dict[str, Callable[..., Any]] = {}
        self._code: dict[str, Code] = {}
        self._local: dict[str, Source | None] = {}

    def bundle(self) -> Bundle:
        return Bundle(dict(self.modules), self._installed, self._files, self.truths, self._interactive, len(CHANGES))

    def function(self, target: Any, where: str) -> Callable[..., Any]:
        """Import a function, or explain why ``where`` does not name one."""
        if not isinstance(target, str) or not DOTTED.fullmatch(target) or target.endswith(".py"):
            raise StudyError(f"{where}: {target!r} is not a dotted name such as my_module.my_function")
        if target not in self._functions:
            self._functions[target] = self._import(target, where)
        return self._functions[target]

    def call(
        self, where: str, entry: Mapping[str, Any], *, given: int, ours: Collection[str], varied: Collection[str] = ()
    ) -> Call:
        """Check ``entry`` against its function's signature, and fill in the defaults.

        The study passes the first ``given`` arguments and those named in ``ours``; ``varied`` ones come from elsewhere.
        """
        params = dict(entry)
        target, version = params.pop("_target_", None), params.pop("version", None)
        if target is None:
            raise StudyError(f"{where}._target_ is missing: name a function, such as my_module.my_function")
        function = self.function(target, f"{where}._target_")
        params = _bind(where, target, function, params, given, ours, varied)
        code = self.code(target)
        unkeyed = _at_later_defaults(target, function, params) if is_ours(target) else frozenset()
        call = Call(target, params, code.version, code.uses, unkeyed)
        attached = self._attachments(call.keyed)
        return replace(_using(call, attached), version=digest(code.version, [it.version for it in attached], version))

    def attach(self, call: Call, value: Any) -> Call:
        """Add to a call what further values of its parameters name, such as those of a grid."""
        attached = self._attachments(value)
        return replace(_using(call, attached), version=digest(call.version, [it.version for it in attached]))

    def code(self, target: str) -> Code:
        """Hash the module of a function, and the user's modules that it imports."""
        if target not in self._code:
            function = self.function(target, target)
            home = getattr(function, "__module__", None) or ""
            if target.startswith("__main__."):
                pickled = self._interactive[target] = cloudpickle.dumps(function)
                self._code[target] = Code(checksum(with_first_homes(pickled)), _pickled_names(pickled))
            else:
                self._code[target] = self._closure([target] if is_ours(target) or is_ours(home) else [target, home])
        return self._code[target]

    def _attachments(self, value: Any) -> list[Code]:
        """Bundle and hash the files and the user's modules that parameter values name."""
        if isinstance(value, Mapping):
            return self._attachments([value[key] for key in sorted(value, key=str)])
        if isinstance(value, list | tuple):
            return [code for item in value for code in self._attachments(item)]
        if not isinstance(value, str) or "." not in value:
            return []
        if value in self._files or self._attach_file(value):
            return [Code(checksum(self._files[value][1]))]
        if DOTTED.fullmatch(value) and self._find(value.partition(".")[0]) and not self.find_file(value):
            return [self._closure([value])]
        return []

    def find_file(self, name: str) -> Path | None:
        for folder in self.folders:
            with suppress(OSError, ValueError, RuntimeError):
                if (path := folder / Path(name).expanduser()).is_file():
                    return path
        return None

    def _attach_file(self, name: str) -> bool:
        path = self.find_file(name) if Path(name).suffix.lower() in INPUT_SUFFIXES else None
        if path is not None:
            refuse_above(f"the size of {name} in MB", path.stat().st_size / 1e6, FILE_BYTES / 1e6)
            self._files[name] = (str(path), path.read_bytes())
        return path is not None

    def _import(self, target: str, where: str) -> Callable[..., Any]:
        top = target.partition(".")[0]
        if top in sys.stdlib_module_names and self.find_file(f"{top}.py"):
            raise StudyError(f"{where}: {top}.py has the name of one of Python's own modules. Rename the file.")
        try:
            if self._find(top):
                self._closure([target])
            with importable(self.modules):
                function = locate(target)
        except StudyError as error:
            raise StudyError(f"{where}: {error}") from None
        except (Exception, SystemExit) as error:
            if isinstance(error, ModuleNotFoundError) and error.name == top:
                files = [path.stem for folder in self.folders for path in folder.glob("*.py")]
                near = f" {hint(top, [*files, OURS])}" if files else ""
                raise StudyError(f"{where}: no {top}.py in {self.folders[0]}, and no package {top}.{near}") from None
            raise StudyError(f"{where}: importing {target} failed with {describe(error)}") from error
        if not callable(function):
            raise StudyError(f"{where}: {target} is not a function")
        return function

    def _find(self, name: str) -> Source | None:
        if name not in self._local:
            self._local[name] = find_local(name, self.folders)
        return self._local[name]

    def _closure(self, roots: Sequence[str]) -> Code:
        """Follow imports through the user's modules and the installed package that a root is in, as far as ours."""
        packages = {root.partition(".")[0] for root in roots} - sys.stdlib_module_names - {"", "__main__"}
        checksums: dict[str, str] = {}
        pending, uses = [root for root in roots if root], set()
        while pending:
            if is_ours(dotted := pending.pop()):
                uses.add(dotted)
                checksums |= first_checksums(dotted)
                continue
            for name, source in self._modules_behind(dotted, packages):
                if name not in checksums:
                    checksums[name] = checksum(source.text.replace(b"\r\n", b"\n"))
                    pending += imported_names(name, source)
                    uses |= {OWN_EDGES} if re.search(rb"\bedges\b", source.text) else set()
        return Code(digest(checksums), frozenset(uses))

    def _modules_behind(self, dotted: str, packages: Collection[str]) -> Iterator[tuple[str, Source]]:
        parts = dotted.split(".")
        for name in (".".join(parts[: length + 1]) for length in range(len(parts))):
            if self._find(parts[0]):
                if source := self._find(name):
                    self.modules[name] = source
                    yield name, source
            elif parts[0] in packages and (source := find_installed(name)):
                self._installed[name] = checksum(source.text)
                yield name, source


def _using(call: Call, attached: Sequence[Code]) -> Call:
    return replace(call, uses=call.uses.union(*(code.uses for code in attached)))


def _pickled_names(pickled: bytes) -> frozenset[str]:
    """Name the modules of ours that a pickled function refers to."""
    texts = (text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str))
    return frozenset(OWN_EDGES if text == "edges" else text for text in texts if is_ours(text) or text == "edges")


def _at_later_defaults(target: str, function: Callable[..., Any], params: Mapping[str, Any]) -> frozenset[str]:
    later = {name: it.default for name, it in parameters_of(function).items() if name not in first_parameters(target)}
    return frozenset(name for name, value in params.items() if name in later and value == later[name])


def parameters_of(function: Callable[..., Any]) -> Mapping[str, Parameter]:
    """Return a function's parameters. One that hides its signature is taken to accept anything."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return inspect.signature(lambda *args, **kwargs: None).parameters


def _bind(
    where: str,
    target: str,
    function: Callable[..., Any],
    params: Mapping[str, Any],
    given: int,
    ours: Collection[str],
    varied: Collection[str],
) -> dict[str, Any]:
    every = list(parameters_of(function).values())
    kinds = {parameter.kind for parameter in every}
    positional = [p for p in every if p.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)]
    if len(positional) < given and Parameter.VAR_POSITIONAL not in kinds:
        raise StudyError(f"{where}._target_: {target} must take {given} positional argument(s)")
    taken = {*ours, *(parameter.name for parameter in positional[:given])}
    free = {p.name: p for p in every if p.name not in taken and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    for name in [*params, *varied]:
        if name in taken:
            raise StudyError(f"{where}.{name}: the study passes this to {target} itself, so it cannot be set")
        if name not in free and Parameter.VAR_KEYWORD not in kinds:
            raise StudyError(f"{where}.{name}: {target} has no such parameter. {hint(name, free)}")
    bound = {name: whole_if_wanted(value, free.get(name)) for name, value in params.items() if name not in varied}
    for name, parameter in free.items():
        if name in bound or name in varied:
            continue
        if parameter.default is Parameter.empty:
            raise StudyError(f"{where}.{name} is missing: {target} has no default for it")
        if type(parameter.default) in (bool, int, float, str, type(None)):
            bound[name] = parameter.default
    return bound


def whole_if_wanted(value: Any, parameter: Parameter | None) -> Any:
    """Pass ``3e4`` as an integer where the function's default or annotation is one."""
    if parameter is not None and isinstance(value, float) and value.is_integer():
        annotated = str(getattr(parameter.annotation, "__name__", parameter.annotation)) in ("int", "int | None")
        if annotated or type(parameter.default) is int:
            return int(value)
    return value
