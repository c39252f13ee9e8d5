"""The ``fusedbench`` command. A command's module loads on demand, so that ``--help`` answers at once."""

import argparse
import errno
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

from .clusters.spares import FOR_STUDY, spare_workers
from .commands.arguments import INTERRUPTED, REFUSED, SYSTEM_ERROR, parse_arguments
from .commands.refusals import refusals
from .process import ONE_THREAD, import_for_good, keep_freed_memory

RESUME = "Finished fits are stored: run the same command again to go on."


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = parse_arguments(argv)
    os.environ.update(ONE_THREAD)
    keep_freed_memory()
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not end a run on an ASCII terminal.
    if threading.current_thread() is threading.main_thread():
        _stop_as_on_ctrl_c()
    advice = f" {RESUME}" if arguments.command in ("run", "resume") else ""
    try:
        return _dispatch(arguments)
    except KeyboardInterrupt:
        print(f"Interrupted.{advice}", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SYSTEM_ERROR
    except OSError as error:
        if arguments.traceback:
            raise
        print(f"fusedbench: {_cause(error)}.{advice}", file=sys.stderr)
        return SYSTEM_ERROR
    except refusals() as error:
        if arguments.traceback:
            raise
        print(f"fusedbench: {error}", file=sys.stderr)
        return REFUSED


def _stop_as_on_ctrl_c() -> None:
    """Store the finished fits and cancel the jobs on a queue's notice, or when the terminal closes."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for name in ("SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:  # Not under nohup.
            signal.signal(getattr(signal, name), signal.default_int_handler)


def _cause(error: OSError) -> str:
    cause = (f"{error.filename}: {error.strerror}" if error.filename else str(error)).rstrip(".")
    if isinstance(error, PermissionError) and sys.platform == "win32":
        return f"{cause}. If another program has it open, such as Excel or a notebook, close it there"
    if error.errno == errno.EMFILE:
        return f"{cause}. Raise the limit (ulimit -n), or lower cluster.workers"
    return cause


def _dispatch(arguments: argparse.Namespace) -> int:
    name = "cfg" if getattr(arguments, "cfg", False) else arguments.command
    module = f"{__package__}.commands.{name}"
    # Most runs have local workers, and the first of them can start while this process imports.
    has_time_to_spare = name == "run" and module not in sys.modules
    with spare_workers(1 if has_time_to_spare else 0, FOR_STUDY):
        return int(import_for_good(module).main(arguments))
