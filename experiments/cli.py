"""The ``fusedbench`` command. A command's module loads on demand, so that ``--help`` answers at once."""

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from .commands.arguments import INTERRUPTED, REFUSED, SYSTEM_ERROR, parse_arguments
from .process import ONE_THREAD, keep_freed_memory

RESUME = "Finished fits are stored: run the same command again to go on."


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = parse_arguments(argv)
    os.environ.update(ONE_THREAD)
    keep_freed_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not end a run on an ASCII terminal.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # A queue's notice to stop is like Ctrl-C.
    advice = f" {RESUME}" if arguments.command == "run" else ""
    try:
        return _dispatch(arguments)
    except KeyboardInterrupt:
        print(f"Interrupted.{advice}", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SYSTEM_ERROR
    except (ValueError, OSError) as error:
        if arguments.traceback:
            raise
        if isinstance(error, ValueError):
            print(f"fusedbench: {error}", file=sys.stderr)
            return REFUSED
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error).rstrip(".")
        print(f"fusedbench: {cause}.{advice}", file=sys.stderr)
        return SYSTEM_ERROR


def _dispatch(arguments: argparse.Namespace) -> int:
    name = "cfg" if getattr(arguments, "cfg", False) else arguments.command
    return int(import_module(f".commands.{name}", __package__).main(arguments))
