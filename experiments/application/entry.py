"""The two ways into a fit: the command's overrides, and Python arguments."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
from threadpoolctl import threadpool_limits

from ...estimators.arrays import Array
from .. import clusters
from ..config.interpolation import resolve
from ..errors import StudyError
from ..files import write_atomically, write_netcdf
from ..study.cluster import parse_cluster
from ..tables import Source, read_design
from .analysis import analyse, collect_warnings, prepare, with_warnings
from .config import compose_fit, merge, method_folders
from .parsing import parse_analysis
from .progress import Progress
from .sampling import fitted_design
from .settings import Analysis
from .workers import Workers

if TYPE_CHECKING:
    from distributed import Client


def fit(
    data: Source, group: str | Sequence[str] | None = None, *, client: Client | None = None, **settings: Any
) -> xr.Dataset:
    """Run the analysis of ``fusedbench fit`` on a table, and return what fit.nc would hold. Nothing is written.

    ``data`` is a path or a pandas DataFrame, and so is any other table. A keyword is a key of the ``data`` section,
    such as ``standardize=True``, or another key or section of the config, such as ``penalty={"ridge": "per_class"}``.
    ``method`` is a name, a function, or a study's entry such as ``{"_target_": function, "tune": {"by": "cv"}}``.
    Costly LOOCV scores and the permutations run on the Dask ``client``, or without one in this process.

    Parameters
    ----------
    data : path or pandas.DataFrame
        The table, or a mapping from classes to tables.
    group : str or sequence of str, optional
        The column of the class, or the factors whose combinations are the classes.
    client : distributed.Client, optional
        Where the costly parts run.
    **settings
        The keys of docs/key_reference.md.

    Returns
    -------
    xarray.Dataset
        With ``precision``, ``covariance``, ``target``, ``penalty``, ``size``, the networks and the test.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), sections 4 and 6.
    """
    analysis = _from_arguments(data, group, settings)
    with collect_warnings() as notes, Workers(lambda: nullcontext(client)) as workers:
        dataset = analyse(analysis, prepare(analysis, method_folders([])), workers, Progress(shown=False))
    return with_warnings(dataset, notes)


def prepared_samples(data: Source, group: str | Sequence[str] | None = None, **settings: Any) -> list[Array]:
    """Return the samples that ``fit`` with the same arguments gives to its estimator.

    Parameters
    ----------
    data, group, **settings
        As for ``fit``.

    Returns
    -------
    list of (n_g, p) arrays
        Centred, and transformed, adjusted and scaled as the settings ask. The classes and the variables are in the
        order of the fit's ``group`` and ``variable``.
    """
    analysis = _from_arguments(data, group, settings)
    return fitted_design(read_design(analysis.data, ordered=analysis.penalty.ordered), analysis.data).samples


def _from_arguments(data: Source, group: str | Sequence[str] | None, settings: dict[str, Any]) -> Analysis:
    config = compose_fit(["cluster=serial"])
    for key in ("cluster", "output", "path"):
        if key in settings:
            raise StudyError("only the command takes this. Pass data and client, and save the Dataset.", key=key)
    reading = {key: settings.pop(key) for key in list(settings) if key in config["data"]}
    merge(config, settings | {"data": reading | {"path": data, "group": group}})
    return parse_analysis(config | resolve({"method": config["method"]}))


def run_fit(overrides: Sequence[str], config_dir: str | PathLike[str] | None = None) -> tuple[xr.Dataset, Path]:
    """Run the fit that ``key=value`` overrides describe, and save fit.nc and config.yaml in its output folder."""
    config = compose_fit(overrides, config_dir)
    analysis, cluster = parse_analysis(config), parse_cluster(config["cluster"])
    folder, progress = analysis.output, Progress()
    if (folder / "results.nc").exists() or (folder / "store").exists():
        raise StudyError(
            f"{folder} holds a study, whose report this would replace. Choose another folder.", key="output"
        )

    # On matrices of this size more BLAS threads gain nothing, and one thread gives the same digits on any core count.
    with collect_warnings(lambda note: progress.say(f"Warning: {note}")) as notes, threadpool_limits(1):
        prepared = prepare(analysis, method_folders(overrides, config_dir))
        folder.mkdir(parents=True, exist_ok=True)
        with Workers(lambda: clusters.open_client(cluster)) as workers:
            dataset = analyse(analysis, prepared, workers, progress)
    dataset = with_warnings(dataset, notes)
    progress.say("Saving the fit")
    write_netcdf(dataset, folder / "fit.nc")
    write_atomically(folder / "config.yaml", analysis.config.encode())
    return dataset, folder
