"""``fusedbench status``: count a folder's fits."""

from argparse import Namespace

from ..results import folder
from . import summary


def main(arguments: Namespace) -> int:
    output = arguments.folder
    members = folder.suite_members(output)
    for path in [output] if members is None else [output / name for name in members]:
        if members is not None and not folder.holds_study(path):
            print(f"{path.name}: not started")
            continue
        dataset = folder.read_store(path, summary.name_damage) if folder.has_layout(path) else folder.read_results(path)
        running = " (a run is going)" if folder.is_live(path) else ""
        print(f"{dataset.attrs['name']}: {summary.tally(dataset['status'])}{running}")
        width = max(len(str(name)) for name in dataset["method"].to_numpy())
        for name in dataset["method"].to_numpy():
            print(f"  {name:{width}}  {summary.tally(dataset['status'].sel({'method': name}))}")
        if summary.count_failures(dataset):
            print("Failures:", *summary.failure_lines(dataset, path), sep="\n")
    return 0
