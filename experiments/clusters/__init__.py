"""Where fits run: in this process, on local workers, on a scheduler that exists, or in a batch queue."""

from .opening import open_client
from .versions import check_versions

__all__ = ["check_versions", "open_client"]
