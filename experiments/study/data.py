"""Check the settings that say how a cell's data are made."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ... import simulate
from .. import limits
from ..config import values
from ..errors import StudyError, describe
from ..identity import checksum, digest
from ..metrics.checked import Checked, InvalidEstimateError
from ..metrics.reference import Reference
from ..tracking.built_in_keys import is_ours
from ..tracking.generators import restoring_globals, seed_globals
from .catalog import Catalog
from .model import Data, Metric, Split
from .revisions import GENERATORS


class DataParser:
    def __init__(self, catalog: Catalog, metrics: Sequence[Metric]) -> None:
        self.catalog, self.metrics, self._tried = catalog, metrics, set[str]()
        self._tables: dict[str, tuple[str, Split, list[int]]] = {}
        self._saved: dict[str, tuple[str, list[int] | None]] = {}

    @cached_property
    def generator(self) -> str:
        return digest([self.catalog.code(name).version for name in GENERATORS])

    def parse(self, cell: Mapping[str, Any]) -> Data:
        if cell["data"] is not None:
            return self._real(cell)
        saved, saved_sizes = (None, None) if cell["truth_file"] is None else self._read(cell["truth_file"])
        if saved is None:
            groups, p = values.whole("groups", cell["groups"], 1), values.whole("p", cell["p"], 2)
        else:
            groups, p, _ = self.catalog.truths[saved].shape
        limits.refuse_above("p", p, limits.VARIABLES)
        limits.refuse_above("groups", groups, limits.GROUPS)
        sizes = _sizes(saved_sizes if cell["n"] is None else cell["n"], groups)
        megabytes = 8 * p * (groups * p + sum(sizes)) / 1e6
        limits.refuse_above("one replicate's data in MB", megabytes, limits.DATA_BYTES / 1e6, "Lower n, p or groups.")
        distribution = values.choice("distribution", cell["distribution"], ("gaussian", "t"))
        kinds = ("shared", "per_class", "inverse_wishart")
        heterogeneity = values.choice("heterogeneity", cell["heterogeneity"], kinds)
        if saved is not None and heterogeneity != "shared":
            raise StudyError("must be shared with a truth_file, which gives each class its truth", key="heterogeneity")
        data = Data(
            seed=values.whole("seed", cell["seed"], 0),
            p=p,
            sizes=sizes,
            topology=None,
            saved_truth=saved,
            heterogeneity=heterogeneity,
            per_class=values.mapping("per_class", cell["per_class"]) if heterogeneity == "per_class" else None,
            nu=cell["nu"] if heterogeneity == "inverse_wishart" else None,
            fixed_truth=values.flag("fixed_truth", cell["fixed_truth"]) and saved is None,
            max_redraws=values.whole("max_redraws", cell["max_redraws"], 0),
            distribution=distribution,
            df=values.positive("df", cell["df"]) if distribution == "t" else None,
            generator=self.generator,
            sd_ratio=1.0 if saved else _sd_ratio(cell["sd_ratio"]),
        )
        if saved is None:
            return self._with_topology(data, values.mapping("topology", cell["topology"]))
        _check_design(data, lambda p: np.eye(p), {})
        return data

    def _real(self, cell: Mapping[str, Any]) -> Data:
        from .real_data import read_table  # pandas is slow to import.

        if cell["truth_file"] is not None:
            raise StudyError("data takes the place of a truth, so give only one", key="truth_file")
        if (text := repr(cell["data"])) not in self._tables:
            self._tables[text] = read_table(values.mapping("data", cell["data"]), self.catalog, self.metrics)
        key, split, sizes = self._tables[text]
        seed, p = values.whole("seed", cell["seed"], 0), self.catalog.truths[key].shape[1]
        unused: dict[str, Any] = dict.fromkeys(("topology", "per_class", "nu", "df"))
        unused |= {"heterogeneity": "shared", "fixed_truth": False, "max_redraws": 0, "distribution": "table"}
        return Data(seed, p, tuple(sizes), saved_truth=key, generator=self.generator, split=split, **unused)

    def _with_topology(self, data: Data, entry: Mapping[str, Any]) -> Data:
        try:
            call = self.catalog.call(
                "topology", entry, given=1, ours=["rng"], unless_set=["groups"], varied=data.per_class or ()
            )
        except StudyError as error:
            is_varied = any(str(error).startswith(f"topology.{name}:") for name in data.per_class or ())
            raise StudyError(str(error).replace("topology", "per_class", is_varied)) from error.__cause__
        topology, bundle = self.catalog.function(call.target, "topology"), self.catalog.bundle()
        with nullcontext() if is_ours(call.target) else bundle.importable():
            _check_design(data, topology, bundle.localise(call.params))
            if not is_ours(call.target) and call.target not in self._tried:
                self._tried.add(call.target)
                _warn_if_unseeded(call.target, data, topology, bundle.localise(call.params))
        return replace(data, topology=self.catalog.attach(call, data.per_class))

    def _read(self, name: Any) -> tuple[str, list[int] | None]:
        name = values.text("truth_file", name)
        if name not in self._saved:
            path = self.catalog.find_file(name) or self.catalog.find_file(f"{name}/fit.nc")
            if path is None:
                raise StudyError(f"there is no file {name}. Name a fit.nc, or a .npy of (G, p, p).", key="truth_file")
            precision, sizes = _read_truth(path)
            key = digest(precision.shape, checksum(precision.tobytes()))
            self.catalog.truths[key], self._saved[name] = precision, (key, sizes)
        return self._saved[name]


def _check_design(data: Data, topology: Any, params: Mapping[str, Any]) -> None:
    try:
        simulate.check_design(
            topology,
            data.p,
            len(data.sizes),
            data.sizes,
            params=params,
            heterogeneity=data.heterogeneity,
            per_class=data.per_class,
            nu=data.nu,
            distribution=data.distribution,
            df=5 if data.df is None else data.df,
        )
    except ValueError as error:
        raise StudyError(str(error)) from error
    except Exception as error:
        raise StudyError(f"failed with {describe(error)}", key="topology") from error


def _warn_if_unseeded(name: str, data: Data, topology: Any, params: Mapping[str, Any]) -> None:
    settings: dict[str, Any] = {"params": params, "max_redraws": data.max_redraws, "per_class": data.per_class}
    settings["heterogeneity"], draws = "shared" if data.per_class is None else "per_class", []
    with restoring_globals(), suppress(Exception):  # A truth that cannot be drawn is reported with its replicate.
        for _ in range(3):
            seed_globals(0)
            draws.append(simulate.draw_truth(topology, data.p, len(data.sizes), simulate.stream(0), **settings))
    if any(not np.allclose(draw.precision, draws[0].precision) for draw in draws):
        warnings.warn(
            f"the topology {name} has a random generator of its own, so its truths cannot be repeated: methods may see "
            "different ones, and a resumed run the same again. Give it a parameter rng, and draw from that.",
            stacklevel=1,
        )


def _sd_ratio(value: Any) -> float:
    if not values.is_number(value) or not 1 <= value <= 1e6:
        raise StudyError(f"must be a number from 1 to 1e6, got {value!r}", key="sd_ratio")
    return float(value)


def _sizes(n: Any, groups: int) -> tuple[int, ...]:
    if isinstance(n, list) and len(n) != groups:
        raise StudyError(
            f"has {len(n)} sizes, but there are {groups} classes. Give one size, or one for each.", key="n"
        )
    return tuple(values.whole("n", size, 1) for size in (n if isinstance(n, list) else [n] * groups))


def _read_truth(path: Path) -> tuple[np.ndarray, list[int] | None]:
    precision, sizes = (_read_array(path), None) if path.suffix.lower() == ".npy" else _read_fit(path)
    if precision.ndim != 3 or precision.shape[1] != precision.shape[2] or not precision.size:
        raise StudyError(f"'precision' in {path} has shape {precision.shape}, and not (G, p, p)", key="truth_file")
    try:
        checked = Checked(precision, Reference(precision.shape))
        _ = checked.log_determinant  # It raises unless all classes are positive definite.
    except InvalidEstimateError as error:
        raise StudyError(f"truth_file: in {path}, {error}".replace("the result", "'precision'")) from None
    return checked.precision, sizes


def _read_array(path: Path) -> np.ndarray:
    try:
        return np.asarray(np.load(path, allow_pickle=False), dtype=float)
    except (OSError, ValueError, TypeError, EOFError):
        raise StudyError(f"{path} is not an array of numbers, as numpy.save writes one", key="truth_file") from None


def _read_fit(path: Path) -> tuple[np.ndarray, list[int] | None]:
    import xarray

    try:
        with xarray.open_dataset(path, engine="h5netcdf") as fit:
            return fit["precision"].to_numpy(), fit["size"].to_numpy().tolist() if "size" in fit else None
    except KeyError:
        raise StudyError(f"{path} has no variable 'precision'. Use a fit.nc.", key="truth_file") from None
    except (OSError, ValueError):
        raise StudyError(
            f"{path} is not a netCDF file that `fusedbench fit` wrote, or a .npy", key="truth_file"
        ) from None
