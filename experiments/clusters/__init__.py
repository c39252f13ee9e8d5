"""Where fits run: in this process, on local workers, on a scheduler that exists, or in a batch queue."""

from .opening import open_client

__all__ = ["open_client"]
