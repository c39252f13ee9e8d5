"""Join folders of one study. Stored fits are immutable files, so joining them is copying."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import xarray
from omegaconf import OmegaConf

from ..errors import StudyError
from ..files import write_atomically, write_netcdf
from ..identity import checksum
from . import estimates, folder
from .layout import StudyLayout


def common_layout(output: Path, sources: Sequence[Path]) -> StudyLayout:
    """Check that all folders hold one study, and describe the whole of it."""
    paths = [*sources, output] if folder.holds_study(output) else sources
    layouts = {path: folder.read_layout(path) for path in paths}
    first, ours = next(iter(layouts.items()))
    for path, layout in layouts.items():
        if difference := _difference(ours, layout):
            raise StudyError(f"{path} holds another study than {first}: {difference}")
    counts = {
        series: max(it.count(series) for it in layouts.values()) for row in ours.series for series in row if series
    }
    longest = max(layouts.values(), key=lambda layout: layout.replicates)
    config = OmegaConf.create(longest.attributes["config"])
    config.output, config.shard = str(output), None
    attributes = {name: value for name, value in longest.attributes.items() if name != "shard"}
    return replace(longest.raised(counts), attributes=attributes | {"config": OmegaConf.to_yaml(config)})


def _difference(ours: StudyLayout, theirs: StudyLayout) -> str:
    facts: dict[str, Callable[[StudyLayout], object]] = {
        "their seeds differ": lambda it: it.attributes["seed"],
        "their axes differ": lambda it: list(it.axes.items()),
        "their methods differ": lambda it: it.methods,
        "their metrics differ": lambda it: [metric["key"] for metric in it.metrics],
        "their settings differ, or the code of a method or topology": lambda it: it.series,
        "their releases of fusedbench give different numbers": lambda it: it.changes,
    }
    return next((words for words, fact in facts.items() if fact(ours) != fact(theirs)), "")


def join(
    output: Path, sources: Sequence[Path], layout: StudyLayout, on_damage: Callable[[Path], None]
) -> xarray.Dataset:
    """Copy the sources' fits into a claimed folder, and write its results. The sources stay as they are."""
    folder.describe_study(output, layout)
    (output / folder.RESULTS).unlink(missing_ok=True)
    for path in (path for source in sources for path in sorted((source / folder.STORE).glob("[!.]*.npz"))):
        content, copy = path.read_bytes(), output / folder.STORE / path.name
        if not path.name.startswith(checksum(content)):
            on_damage(path)
        elif not copy.exists() or copy.read_bytes() != content:
            write_atomically(copy, content)
    for source in (source for source in sources if not source.samefile(output)):
        for path in source.glob(f"{estimates.FOLDER}/*/[!.]*.npz"):
            (copy := output / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(copy, path.read_bytes())
    dataset = folder.read_store(output, on_damage)
    write_netcdf(dataset, output / folder.RESULTS)
    return dataset


def lacking_parts(sources: Sequence[Path]) -> list[str]:
    """Name the shards that are not among some folders, and the folders whose runs have not ended."""
    shards = {folder.read_layout(path).attributes.get("shard") for path in sources} - {None}
    totals = {int(str(shard).partition("/")[2]) for shard in shards}
    absent = [name for total in sorted(totals) for k in range(total) if (name := f"{k + 1}/{total}") not in shards]
    unfinished = [f"{path} is unfinished" for path in sources if not (path / folder.RESULTS).is_file()]
    return [*(f"shard={name} is missing" for name in absent), *unfinished]
