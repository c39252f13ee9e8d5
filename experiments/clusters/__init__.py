"""Where fits run: in this process, on local workers, on a scheduler that exists, or in a batch queue."""

from fusedbench.experiments.clusters.opening import open_client
from fusedbench.experiments.clusters.settings import Cluster, parse_cluster
from fusedbench.experiments.clusters.versions import check_versions

__all__ = ["Cluster", "check_versions", "open_client", "parse_cluster"]
