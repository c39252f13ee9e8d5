"""Turn a composed config into a Study, refusing what is wrong before any work starts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from .. import limits
from ..config import tree, values
from ..config.compose import Composed, Request
from ..config.editing import WHOLE_STUDY
from ..config.groups import BUILT_IN
from ..config.yaml_files import read_yaml
from ..errors import StudyError, hint
from .axes import Axis, cell_configs, parse_axes, resolve
from .catalog import Catalog
from .cluster import parse_cluster
from .data import DataParser
from .methods import MethodParser
from .metrics import check_paths, metric_name, parse_metrics
from .model import Cell, Coordinate, Study

DEFAULTS = read_yaml(BUILT_IN / "config.yaml")
KEYS = [key for key in DEFAULTS if key != "defaults"] + ["topology", "cluster"]
RISKS = ("median", "mean")
LATER_KEYS = ("sd_ratio", "risk", "max_replicates", "shard", "keep_estimates", "data")
"""Release 1 left these names to users. Where a setting refers to one, it is still the user's own."""
SIMULATED = ("n", "heterogeneity", "per_class", "nu", "distribution", "df")
FROM_FILE = ("p", "groups", "topology", "fixed_truth", "max_redraws", "sd_ratio")


def build_studies(request: Request) -> list[Study]:
    """Check every study of a request, and that each override has an effect on at least one."""
    studies = []
    idle: dict[str, str] = {}
    for composed in request.studies:
        try:
            study, reasons = _build(composed, Catalog(composed.folders))
            if study.bundle.interactive:
                study = _with_first_keys(study, _build(composed, Catalog(composed.folders, first_keys=True))[0])
        except StudyError as error:
            where = "" if request.suite is None else f"{composed.config.get('name')}: "
            raise StudyError(f"{where}{error}") from error.__cause__
        studies.append(study)
        for key, reason in reasons.items():
            idle[key] = idle.get(key, reason) and reason
    for key, reason in idle.items():
        if reason:
            raise StudyError(f"has no effect, because {reason}", key=key)
    return studies


def known_coordinates(composed: Composed) -> dict[str, list[Coordinate]]:
    """List each axis's values before and after the overrides. Exclusions, figures and claims may name any of them."""
    known: dict[str, list[Coordinate]] = {}
    for axis in (*parse_axes(composed.config["axes"]), *parse_axes(composed.original["axes"])):
        known[axis.name] = list(dict.fromkeys([*known.get(axis.name, []), *axis.coordinates]))
    return known


def known_metrics(composed: Composed) -> list[str]:
    """Name the metrics from before the overrides."""
    return [metric_name(entry) for entry in values.sequence("metrics", composed.original["metrics"])]


def resolve_key(config: Mapping[str, Any], key: str) -> Any:
    """Resolve one key that holds for the whole study."""
    plain = {name: node for name, node in config.items() if name == key or isinstance(node, str | int | float)}
    try:
        return resolve(plain)[key]
    except StudyError:
        return resolve({name: node for name, node in config.items() if name not in ("axes", "figures", "claims")})[key]


def _with_first_keys(study: Study, first: Study) -> Study:
    pairs = [(old.key, new.key) for old, new in zip(first.metrics, study.metrics, strict=True)]
    for old_cell, cell in zip(first.cells, study.cells, strict=True):
        pairs += [(str(old), str(new)) for old, new in zip(old_cell.series, cell.series, strict=True)]
    return replace(study, former={old: new for old, new in pairs if old != new})


def _build(composed: Composed, catalog: Catalog) -> tuple[Study, dict[str, str]]:
    config = composed.config
    axes = parse_axes(config["axes"])
    _check_keys(composed, axes)
    whole = {
        key: resolve_key(config, key) for key in WHOLE_STUDY if key not in ("axes", "exclude", "figures", "claims")
    }
    settings = {key: node for key, node in config.items() if key not in ("name", "title", "output")}
    own = {key: DEFAULTS[key] for key in LATER_KEYS if _is_referenced(key, settings)}
    whole |= own
    looks = _looks(values.whole("replicates", whole["replicates"], 1), whole["max_replicates"], config["claims"])
    cluster = parse_cluster(values.mapping("cluster", whole["cluster"]))
    metrics = parse_metrics(whole["metrics"], catalog, [axis.name for axis in axes])
    places = list(cell_configs(config, axes, known_coordinates(composed)))
    if not places:
        raise StudyError("it leaves no cell to run", key="exclude")
    names = _method_names([cell for _, _, cell in places])
    limits.refuse_above("the number of fits", len(places) * len(names) * looks[-1], limits.FITS, "Split the study.")
    cells = _parse_cells(
        [(index, label, cell | own) for index, label, cell in places],
        names,
        DataParser(catalog, metrics),
        MethodParser(catalog, metrics),
    )
    check_paths(metrics, sorted({name for cell in cells for method in cell.methods if method for name in method.grid}))
    _check_axes_matter(axes, [cell for _, _, cell in places], config)
    study = Study(
        name=values.text("name", whole["name"]),
        title=values.text("title", whole["title"]),
        output=Path(values.text("output", whole["output"])).expanduser(),
        seed=cells[0].data.seed,
        looks=looks,
        shard=_shard(whole["shard"], looks),
        risk="mean" if any(cell.data.split for cell in cells) else values.choice("risk", whole["risk"], RISKS),
        keep_estimates=values.flag("keep_estimates", whole["keep_estimates"]),
        axes={axis.name: axis.coordinates for axis in axes},
        method_names=names,
        metrics=metrics,
        cells=cells,
        cluster=cluster,
        bundle=catalog.bundle(),
        config=OmegaConf.to_yaml(config),
        preparation=tuple(catalog.preparation),
    )
    keys = [override.key for override in composed.applied if override.action != "delete"]
    return study, {
        key: _why_idle(key, [cell for _, _, cell in places], config) for key in keys if key not in study.axes
    }


def _looks(replicates: int, most: Any, claims: Any) -> tuple[int, ...]:
    """Double the replicates from look to look. The looks share the error rate, so one just short of the last is cut."""
    if most is None:
        return (replicates,)
    most = values.whole("max_replicates", most, 1)
    if most < replicates:
        raise StudyError(f"{most} is below replicates, which is {replicates}", key="max_replicates")
    if not claims:
        raise StudyError(
            "it adds replicates until the claims are decided, but the study has no claims", key="max_replicates"
        )
    doubled = (replicates * 2**step for step in range(most.bit_length()))
    return tuple(dict.fromkeys([replicates, *(count for count in doubled if 1.4 * count <= most), most]))


def _shard(text: Any, looks: Sequence[int]) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,5})/(\d{1,5})", str(text))
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise StudyError(f"must be K/N with K from 1 to N, such as 2/8; got {text!r}", key="shard")
    if looks[1:]:
        raise StudyError(
            "a part cannot judge the claims, so it cannot go with max_replicates. Run the parts with "
            "max_replicates=null, merge them, and then run the study on the merged folder to add what is still open.",
            key="shard",
        )
    return int(match[1]), int(match[2])


def _is_referenced(key: str, config: Mapping[str, Any]) -> bool:
    pattern = re.compile(r"\$\{\s*\.*" + re.escape(key) + r"\s*[.\[}]")
    return any(map(pattern.search, tree.strings(dict(config))))


def _check_keys(composed: Composed, axes: Sequence[Axis]) -> None:
    """A study may have keys of its own, such as ``n1``, but only for its interpolations. Others are misspelt."""
    config = composed.config
    for key in KEYS:
        if key not in config:
            raise StudyError("a study needs this key, so it cannot be removed", key=key)
    changed = [tree.split(key)[0] for axis in axes for change in axis.changes for key in change]
    for key in dict.fromkeys([*map(str, config), *changed]):
        if key not in KEYS and not _is_referenced(key, config) and not _is_referenced(key, composed.original):
            raise StudyError(f"unknown key. {hint(key, KEYS)}", key=key)


def _method_names(cells: Sequence[Mapping[str, Any]]) -> tuple[str, ...]:
    entries = (entry for cell in cells for entry in values.mapping("methods", cell["methods"]).items())
    names = tuple(dict.fromkeys(name for name, entry in entries if entry is not None))
    if not names:
        raise StudyError("the study has none. Add one, as in +methods.ridge=fused_ridge", key="methods")
    return names


def _parse_cells(
    places: Sequence[tuple[tuple[int, ...], str, dict[str, Any]]],
    names: Sequence[str],
    data_parser: DataParser,
    method_parser: MethodParser,
) -> tuple[Cell, ...]:
    cells = []
    for index, label, config in places:
        try:
            data, entries = data_parser.parse(config), values.mapping("methods", config["methods"])
            methods = tuple(
                None
                if entries.get(name) is None
                else method_parser.parse(name, entries[name], config["time_limit"], data)
                for name in names
            )
        except StudyError as error:
            raise StudyError(f"{error} (at {label})" if label else str(error)) from error.__cause__
        cells.append(Cell(index, label, data, methods))
    return tuple(cells)


def _check_axes_matter(axes: Sequence[Axis], cells: Sequence[Mapping[str, Any]], config: Mapping[str, Any]) -> None:
    for axis in axes:
        is_plain = all(list(change) == [axis.name] for change in axis.changes)
        if is_plain and (reason := _why_idle(axis.name, cells, config)):
            raise StudyError(
                f"{axis.name}: this axis has no effect, because {reason}. Drop it with '~axes.{axis.name}'"
            )


def _why_idle(key: str, cells: Sequence[Mapping[str, Any]], config: Mapping[str, Any]) -> str:
    """Say why no cell uses a key, or nothing if one does."""
    parts = tree.split(key)
    if key == "risk" and config["risk"] == "median" and any(isinstance(cell["data"], dict) for cell in cells):
        return "the risk on real data is always the mean"
    if "@" in key or parts[0] in WHOLE_STUDY or _is_referenced(parts[0], config):
        return ""
    if parts[0] not in KEYS:
        return f"nothing refers to ${{{parts[0]}}}"
    reasons = [_why_cell_ignores(parts, cell) for cell in cells]
    return reasons[0] if all(reasons) else ""


def _why_cell_ignores(parts: Sequence[str], cell: Mapping[str, Any]) -> str:
    top, key = parts[0], ".".join(parts)
    if top in (*FROM_FILE, *SIMULATED) and isinstance(cell["data"], dict):
        return "data gives the samples"
    if top in FROM_FILE and cell["truth_file"] is not None:
        return "truth_file gives the truth"
    needs = {
        "nu": ("heterogeneity", "inverse_wishart"),
        "per_class": ("heterogeneity", "per_class"),
        "df": ("distribution", "t"),
    }
    if top in needs and cell[needs[top][0]] != needs[top][1]:
        return "it applies only with {}={}".format(*needs[top])
    if (
        top == "topology"
        and parts[1:]
        and cell["heterogeneity"] == "per_class"
        and parts[1] in (cell["per_class"] or {})
    ):
        return f"per_class.{parts[1]} replaces it"
    if (
        top == "methods"
        and len(parts) == 3
        and tree.get(cell, f"methods.{parts[1]}.grid.{parts[2]}") not in (tree.MISSING, None)
    ):
        return f"the method's grid replaces it; set methods.{parts[1]}.grid.{parts[2]}"
    return "the levels of an axis replace it" if tree.get(cell, key) is tree.MISSING else ""
