"""A running R, and the calls to it. One R process serves all the calls of a worker, since R is slow to start."""

import atexit
import math
import os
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

_DONE = "fusedbench:done"


class RError(RuntimeError):
    """R signalled an error, or exited."""


class Session:
    """R, running r_server.R. Requests and answers are files, and a line on each pipe says that one is ready."""

    def __init__(self, script: str | None, function: str) -> None:
        program = shutil.which("Rscript")
        if program is None:
            raise FileNotFoundError("R is missing: there is no Rscript on the PATH. Install R, or load its module.")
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

    def call(self, samples: Sequence[Array], seed: int, params: Mapping[str, Any]) -> dict[str, Any]:
        """Return the parts of the function's answer. The name of a diagnostic starts with ``$``."""
        np.concatenate([rows.ravel() for rows in samples]).astype("<f8").tofile(self._folder / "samples")
        self._ask({"sizes": [len(rows) for rows in samples], "p": samples[0].shape[1], "seed": seed, "params": params})
        for path in self.loaded:
            sys.audit("fusedbench.load", str(path))
        values, parts = np.fromfile(self._folder / "answer", "<f8"), {}
        for line in self._read("parts").splitlines():
            sizes, _, name = line.partition(":")
            shape = tuple(map(int, sizes.split()))
            # R stores a matrix by columns.
            part, values = values[: math.prod(shape)].reshape(shape), values[math.prod(shape) :]
            parts[name] = part.mT if shape else part
        return parts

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
            raise RError(f"in R: {self._read('error').strip()}")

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
        raise RError(f"R exited with status {self.process.wait()}")


_sessions: dict[tuple[str | None, str, Path], Session] = {}


def session(script: str | None, function: str) -> Session:
    key = script, function, Path.cwd()
    if key in _sessions and not _sessions[key].is_current():
        _sessions.pop(key).close()
    if key not in _sessions:
        _sessions[key] = Session(script, function)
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
