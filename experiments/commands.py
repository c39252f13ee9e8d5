"""The commands that inspect a study or a folder. Each returns its exit status."""

import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

from fusedbench.experiments.config_files import GROUPS, ConfigFiles
from fusedbench.experiments.errors import StudyError, hint
from fusedbench.experiments.yaml_files import read_text, read_yaml

FITS_FAILED = 1


def print_config(overrides: Sequence[str], config_dir: str | None) -> int:
    from omegaconf import OmegaConf

    from fusedbench.experiments.compose import compose

    print("---\n".join(OmegaConf.to_yaml(study.config) for study in compose(overrides, config_dir).studies), end="")
    return 0


def print_fit_config(overrides: Sequence[str], config_dir: str | None) -> int:
    from omegaconf import OmegaConf

    from fusedbench.experiments.application.config import compose_fit

    print(OmegaConf.to_yaml(compose_fit(overrides, config_dir)), end="")
    return 0


def list_options(kind: str | None, config_dir: str | None) -> int:
    from fusedbench.experiments.metrics import METRICS

    files = ConfigFiles(None if config_dir is None else Path(config_dir))
    sections = {
        plural: {name: _synopsis(path) for name, path in sorted(files.options[group].items())}
        for plural, group in zip(("experiments", "topologies", "methods", "clusters"), GROUPS, strict=True)
    }
    sections["metrics"] = {name: f"{metric.label} ({metric.better} is better)" for name, metric in METRICS.items()}
    if kind is not None and kind not in sections:
        raise StudyError(f"list: '{kind}' is unknown. {hint(kind, sections)}")
    width = max(len(name) for entries in sections.values() for name in entries)
    blocks = [
        "\n".join([f"{title.capitalize()}:", *(f"  {name:{width}}  {text}".rstrip() for name, text in entries.items())])
        for title, entries in sections.items()
        if kind in (None, title)
    ]
    print("\n\n".join(blocks))
    return 0


def _synopsis(path: Path) -> str:
    """Describe a config file by its title, or else by its opening comment."""
    try:
        content = read_yaml(path)
        comments = [line[1:].strip() for line in read_text(path).splitlines()[:2] if line.startswith("#")]
    except (StudyError, OSError) as error:
        return f"unreadable: {error}"
    return str(content.get("title") or next((line for line in comments if not line.startswith("@package")), ""))


def name_damage(path: Path) -> None:
    print(f"{path} is damaged. The next run recomputes its fits.", file=sys.stderr)


def status(output: Path) -> int:
    from fusedbench.experiments import folder, summary

    members = folder.suite_members(output)
    for path in [output] if members is None else [output / name for name in members]:
        if members is not None and not folder.holds_study(path):
            print(f"{path.name}: not started")
            continue
        has_store = (path / folder.STORE / folder.LAYOUT).is_file()
        dataset = folder.read_store(path, name_damage) if has_store else folder.read_results(path)
        running = " (a run is going)" if folder.is_live(path) else ""
        print(f"{dataset.attrs['name']}: {summary.tally(dataset['status'])}{running}")
        width = max(len(str(name)) for name in dataset["method"].to_numpy())
        for name in dataset["method"].to_numpy():
            print(f"  {name:{width}}  {summary.tally(dataset['status'].sel({'method': name}))}")
        if summary.count_failures(dataset):
            print("Failures:", *summary.failure_lines(dataset, path), sep="\n")
    return 0


def plan(overrides: Sequence[str], config_dir: str | None, *, pilot: bool) -> int:
    from fusedbench.experiments import folder
    from fusedbench.experiments.compose import compose
    from fusedbench.experiments.layout import lay_out
    from fusedbench.experiments.runner import work_left
    from fusedbench.experiments.study import build_studies
    from fusedbench.experiments.table import Table

    plans = [(study, lay_out(study)) for study in build_studies(compose(overrides, config_dir))]
    costs = []
    for study, layout in plans:
        table = Table(layout)
        table.load(study.output / folder.STORE, name_damage)
        todo, stored = work_left(study, table)
        print(f"{study.name}: {todo.sum():,} fits to do, {stored:,} stored in {study.output}")
        sizes = f"{len(study.cells):,} cells, {len(study.method_names)} methods, {study.replicates:,} replicates"
        print(f"  {sizes}; the results take {layout.result_bytes / 1e6:,.1f} MB of the driver's memory", flush=True)
        if pilot and todo.any():
            from fusedbench.experiments.pilot import estimate_cost

            costs.append(estimate_cost(study, todo))
            print(f"  {_cost_line(costs[-1].cpu_seconds, costs[-1].peak_bytes)}", flush=True)
            for note in costs[-1].notes:
                print(f"  Note: {note}", flush=True)
    if len(costs) > 1:
        print(f"In all: {_cost_line(sum(cost.cpu_seconds for cost in costs), max(cost.peak_bytes for cost in costs))}")
    return 0


def _cost_line(cpu_seconds: float, peak_bytes: float) -> str:
    hours = cpu_seconds / 3600
    figure = f"{hours:,.1f}" if hours >= 1 else f"{hours:.2g}" if hours >= 1e-4 else "0.0001"
    return f"about {figure} CPU-hours ({cpu_seconds:,.0f} s), and {peak_bytes / 1e6:,.0f} MB of memory a worker"


def replay(arguments: Sequence[str], config_dir: str | None, *, debug: bool) -> int:
    import faulthandler

    from fusedbench.experiments.fitting import Fitter, TimeLimitExceeded
    from fusedbench.experiments.records import CONVERGED, Status
    from fusedbench.experiments.replay import find_job
    from fusedbench.experiments.serial import alarm

    study, job, label = find_job(arguments, config_dir)
    print(f"Replaying {label}", flush=True)
    faulthandler.enable(sys.__stderr__ or 2)  # A crash in compiled code then shows where it was.
    try:
        record = Fitter(study.bundle, None if debug else alarm).fit(job, catch=False)
    except (Exception, SystemExit, TimeLimitExceeded) as error:
        traceback.print_exc()
        if debug:
            import pdb

            pdb.post_mortem(error.__traceback__)
        return FITS_FAILED
    print(f"{record.reason or Status(record.status).name.lower()}, in {record.seconds:.3g} s")
    for metric in study.metrics:
        values = record.arrays[metric.key]
        if CONVERGED in record.arrays:
            print(f"  {metric.name}: from {values.min():.10g} to {values.max():.10g} over the grid")
        else:
            print(f"  {metric.name}: {', '.join(f'{value:.10g}' for value in values)}")
    for name, value in {**record.diagnostics, **{f"chosen_{k}": v for k, v in record.chosen.items()}}.items():
        print(f"  {name}: {value:.10g}")
    return 0
