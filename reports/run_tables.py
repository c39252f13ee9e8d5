"""The tables of how a study's fits went: their status, penalties, diagnostics and time."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .results import Array, Place, Results
from .tables import Table


def count_statuses(results: Results, place: Place) -> dict[str, int]:
    counts = np.bincount(results.at("status", place).ravel(), minlength=len(results.statuses))
    return {name: int(count) for name, count in zip(results.statuses, counts, strict=True) if name != "excluded"}


def status_table(results: Results) -> Table:
    rows = [place | count_statuses(results, place) for place in results.places(["method"])]
    if results.failed_points({}).any():
        rows = [row | {"failed_points": int(results.failed_points({"method": row["method"]}).sum())} for row in rows]
    note = "A fit that did not converge keeps its losses. Pending fits have not run yet; the other kinds are failures."
    return Table("fits", "Fits", rows, note)


def failure_table(results: Results) -> Table:
    rows = []
    for place in results.series():
        status, reason = results.at("status", place), results.at("reason", place)
        kinds = [(results.statuses[code], str(why)) for code, why in zip(status, reason, strict=True)]
        for kind, count in Counter(kind for kind in kinds if kind[0] not in ("ok", "pending", "excluded")).items():
            rows.append(
                {**place, "status": kind[0], "fits": count, "first replicate": kinds.index(kind), "why": kind[1]}
            )
    return Table("failures", "Fits that failed or did not converge", rows, "fusedbench replay runs any of them again.")


def _quartiles(values: Array) -> dict[str, float]:
    """Quantiles by order, since infinite penalties cannot be interpolated."""
    quartiles = np.quantile(values[~np.isnan(values)], [0.5, 0.25, 0.75], method="inverted_cdf")
    return dict(zip(("median", "lower_quartile", "upper_quartile"), quartiles, strict=True))


def penalty_table(results: Results) -> Table:
    rows, off = [], ~np.eye(len(results.levels["group"]), dtype=bool)
    for place in results.series():
        penalty = results.at("penalty", place)
        found = {"ridge": penalty[:, ~off], "fusion": penalty[:, off]}
        chosen = {name.removeprefix("chosen_"): results.at(name, place) for name in results.with_role("chosen")}
        found |= {name: values for name, values in chosen.items() if not np.isnan(values).all()}
        for name, values in found.items():
            if not np.isnan(values).all():
                zero = float(np.mean(values[~np.isnan(values)] == 0))
                rows.append({**place, "penalty": name, **_quartiles(values), "share_at_zero": zero})
    note = "All replicates and classes count. A fusion penalty a million times the ridge penalty is total fusion."
    return Table("penalties", "Chosen penalties", rows, note, folded=True)


def diagnostic_table(results: Results) -> Table:
    rows = [
        {**place, "diagnostic": name, "mean": np.nanmean(values), **_quartiles(values), "largest": np.nanmax(values)}
        for name in results.with_role("diagnostic")
        for place in results.series()
        if name != "ranked_by" and not np.isnan(values := results.at(name, place)).all()
    ]
    return Table("diagnostics", "The methods' own diagnostics", rows, folded=True)


def time_table(results: Results) -> Table:
    rows = [
        {**place, **_quartiles(seconds), "total": np.nansum(seconds)}
        for place in results.series()
        if not np.isnan(seconds := results.values("seconds", place)).all()
    ]
    note = "These are seconds on one thread, with tuning but no compilation. They hold only for this code."
    return Table("run_times", "Run times", rows, note, folded=True)


def redraw_table(results: Results) -> Table:
    rows = [
        {**cell, "replicates redrawn": int((redraws > 0).sum()), "truths discarded": int(np.nansum(redraws))}
        for cell in results.places(results.axes)
        if np.nansum(redraws := results.at("redraws", cell))
    ]
    return Table("redraws", "Redrawn truths", rows, "A random truth that is not positive definite is drawn again.")


def provenance_table(attributes: Mapping[Any, Any]) -> Table:
    versions = ", ".join(f"{name} {version}" for name, version in json.loads(attributes["versions"]).items())
    facts = {"seed": str(attributes["seed"]), "computing time": f"{attributes['wall_seconds']:,.0f} s"}
    if attributes.get("peak_worker_bytes"):
        facts["peak memory of a worker"] = f"{attributes['peak_worker_bytes'] / 1e6:,.0f} MB"
    facts |= {"hardware": attributes["hardware"], "versions": versions, "format": str(attributes["format_version"])}
    return Table("provenance", "Provenance", [{"item": name, "value": value} for name, value in facts.items()])
