"""A Dask scheduler that someone else started, and that stays up afterwards."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

from ..errors import StudyError, describe
from ..study.cluster import Existing
from .watch import OwnClient, Terms, close_in_time


@contextmanager
def open_existing(settings: Existing) -> Iterator[Client]:
    address = settings.address or _read_address(Path(str(settings.scheduler_file)).expanduser())
    try:
        client = OwnClient(address, Terms(settings.max_wait), settings.timeout)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answered at {address} within {settings.timeout:g} s") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise StudyError(f"cannot connect to {address}: {describe(error)}", key="cluster.address") from None
    try:
        yield client
    finally:
        close_in_time(client.close)


def _read_address(path: Path) -> str:
    """Dask would wait for ever on a file that is missing."""
    try:
        return str(json.loads(path.read_bytes())["address"])
    except FileNotFoundError:
        raise StudyError(f"there is no file {path}. Has the scheduler started?", key="cluster.scheduler_file") from None
    except (ValueError, LookupError, TypeError):
        raise StudyError(f"{path} was not written by a Dask scheduler", key="cluster.scheduler_file") from None
