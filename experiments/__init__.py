"""Run a study: from its config, through Dask tasks and a store of finished fits, to an xarray Dataset."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray
    from distributed import Client

__all__ = ["load", "load_estimate", "run"]


def run(
    experiment: str | PathLike[str] = "quick",
    overrides: Sequence[str] = (),
    client: Client | None = None,
    *,
    config_dir: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Any:
    """Compute the fits that the study's output folder lacks, write ``results.nc``, and return that Dataset.

    Without a ``client`` the study's own ``cluster`` is started. A set of studies, such as ``paper``, returns a dict of
    Datasets by name. Wrong settings raise ``ValueError``; a failed fit does not, and shows in ``status``.

    Parameters
    ----------
    experiment : str or path
        A study's name, or the path of its YAML file.
    overrides : sequence of str
        As on the command line, such as ``["replicates=4"]``.
    client : distributed.Client, optional
        Where the fits run.
    config_dir : path, optional
        A folder of your own config files.
    progress : bool
        Whether to show it.

    Returns
    -------
    xarray.Dataset, or a dict of them
        As docs/results.md describes it.
    """
    from .driver.runner import run_named

    return run_named(experiment, overrides, client, config_dir, progress)


def load(folder: str | PathLike[str]) -> xarray.Dataset:
    """Read the results in an output folder, also of a run that is unfinished or still going. No code is run.

    Parameters
    ----------
    folder : path
        The ``output`` of a study.

    Returns
    -------
    xarray.Dataset
        Fits that have not run have the status ``pending``.
    """
    from .results.folder import read_results

    return read_results(folder)


def load_estimate(
    folder: str | PathLike[str], method: str, replicate: int = 0, cell: Mapping[str, Any] | None = None
) -> xarray.Dataset:
    """Read what a method returned in one fit of a study that ran with ``keep_estimates: true``. No code is run.

    Parameters
    ----------
    folder : path
        The ``output`` of a study.
    method : str
        Its name in the study.
    replicate : int
        From 0.
    cell : mapping, optional
        A value for each axis that has several, such as ``{"n": 25}``.

    Returns
    -------
    xarray.Dataset
        Whichever of ``precision``, ``edges`` and ``edge_score`` the method gave, over ``group``, ``row`` and
        ``column``. An untuned grid adds a dimension for each parameter.
    """
    from .results.lookup import read_estimate

    return read_estimate(Path(folder).expanduser(), method, replicate, cell or {})
