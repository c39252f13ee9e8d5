"""An R function as a method of a study. One R process serves all the calls of a worker, since R is slow to start."""

import atexit
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .estimate import Estimate

_DONE = "fusedbench:done"
_LOADER = re.compile(
    r"""^[^#\n]*?\b(?:source|sourceCpp|dyn\.load)\(\s*(?:\w+\s*=\s*)?["']([^"'\n]+)["']""", re.MULTILINE
)


def r_function(
    samples: Sequence[Array], *, function: str, script: str | None = None, seed: int = 0, **params: Any
) -> Estimate:
    """Call ``function(samples, ...)`` in R on a list of ``n x p`` matrices. It is in ``script``, or ``pkg::name``.

    It returns a list of ``p x p`` matrices or a ``p x p x G`` array, or a list with that as ``precision`` and a logical
    ``converged``. R's generator is seeded for each call.
    """
    p = samples[0].shape[1]
    request = {"sizes": [len(rows) for rows in samples], "p": p, "seed": seed, "params": params}
    converged, *values = _session(script, function).call(request, np.concatenate([y.ravel() for y in samples]))
    return Estimate(np.reshape(values, (len(samples), p, p)).mT, bool(converged))


class _Session:
    """R, running r_server.R. Requests and answers are files, and a line on each pipe says that one is ready."""

    def __init__(self, script: str | None, function: str) -> None:
        program = shutil.which("Rscript")
        if program is None:
            raise FileNotFoundError("R is missing: there is no Rscript on the PATH. Install R, or load its module.")
        if script is not None and not Path(script).is_file():
            raise FileNotFoundError(f"script: there is no file {script}")
        self._folder = Path(tempfile.mkdtemp(prefix="fusedbench-"))
        command = [program, str(Path(__file__).with_name("r_server.R")), str(self._folder)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        atexit.register(self.close)
        self.loaded: dict[Path, bytes] = {}
        """The files of code that R has run, as they then were."""
        try:
            self._ask({"script": script, "name": function})
            self.at_start = list(self.loaded)
        except BaseException:
            self.close()
            raise

    def call(self, request: Mapping[str, Any], values: Array) -> Array:
        values.astype("<f8").tofile(self._folder / "samples")
        self._ask(request)
        for path in self.loaded:
            sys.audit("fusedbench.load", str(path))
        return np.fromfile(self._folder / "answer", "<f8")

    def is_current(self) -> bool:
        try:
            return self.process.poll() is None and all(path.read_bytes() == it for path, it in self.loaded.items())
        except OSError:
            return False

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, [self.process.stdin, self.process.stdout]):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _ask(self, request: Mapping[str, Any]) -> None:
        (self._folder / "request").write_text(_literal(request), encoding="ascii")
        try:
            self._wait()
        except BaseException:
            self.close()  # Its answer would otherwise be taken for that of the next request.
            raise
        for path in (Path(os.path.normpath(name)) for name in self._read("loaded").splitlines()):
            if path not in self.loaded and path.is_file():
                self.loaded[path] = path.read_bytes()
        for text in self._read("warnings").splitlines():
            warnings.warn(f"in R: {text}", RuntimeWarning, stacklevel=2)
        if (self._folder / "error").exists():
            raise RuntimeError(f"in R: {self._read('error').strip()}")

    def _read(self, name: str) -> str:
        return (self._folder / name).read_text("utf-8", errors="replace")

    def _wait(self) -> None:
        assert self.process.stdin is not None and self.process.stdout is not None
        self.process.stdin.write(b"\n")
        self.process.stdin.flush()
        for line in self.process.stdout:
            text = line.decode(errors="replace").rstrip()
            if text == _DONE:
                return
            if text:
                print(text, file=sys.stderr)
        raise RuntimeError(f"R exited with status {self.process.wait()}")


_sessions: dict[tuple[str | None, str, Path], _Session] = {}


def _session(script: str | None, function: str) -> _Session:
    key = script, function, Path.cwd()
    if key in _sessions and not _sessions[key].is_current():
        _sessions.pop(key).close()
    if key not in _sessions:
        _sessions[key] = _Session(script, function)
    return _sessions[key]


def _literal(value: Any) -> str:
    """Write a setting as an R constant. Every character of text is escaped, so none of it can become code."""
    if isinstance(value, Mapping):
        items, names = (", ".join(map(_literal, part)) for part in (value.values(), map(str, value)))
        return f"setNames(list({items}), c({names}))"
    if isinstance(value, list | tuple):
        is_vector = len({float if type(item) is int else type(item) for item in value}) == 1
        is_vector = is_vector and isinstance(value[0], str | int | float)
        return f"{'c' if is_vector else 'list'}({', '.join(map(_literal, value))})"
    if isinstance(value, str):
        return '"' + "".join(f"\\U{{{ord(letter):x}}}" for letter in value) + '"'
    if value is None or isinstance(value, bool):
        return "NULL" if value is None else str(value).upper()
    number = float(value)
    return number.hex() if math.isfinite(number) else repr(number).replace("inf", "Inf").replace("nan", "NaN")


def _check(sizes: Sequence[int], p: int, *, function: str, script: str | None, **params: Any) -> None:
    try:
        _session(script, function)
    except RuntimeError as error:
        raise InputError(str(error)) from None


def _loads(*, script: str | None = None, function: str = "base::identity", **params: Any) -> list[Path]:
    """List the other files that the script runs when it is read, and those that it names for later."""
    if script is None:
        return []
    _check((), 0, function=function, script=script)
    found = _session(script, function).at_start.copy()
    for path in found:
        for name in _LOADER.findall(path.read_text(errors="replace")) if path.suffix.lower() == ".r" else ():
            places = (Path(os.path.normpath(folder / name)) for folder in (path.parent, Path.cwd()))
            found += dict.fromkeys(place for place in places if place.is_file() and place not in found)
    return [path for path in found if not path.samefile(script)]


vars(r_function).update(check=_check, loads=_loads)
