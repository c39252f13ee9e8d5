"""``fusedbench merge``: join folders of one study, or of one set of studies, and draw the report."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from ..errors import StudyError
from ..files import write_atomically
from ..results import folder, merge
from ..results.records import Status
from . import summary
from .arguments import FITS_FAILED
from .report import draw_report

_NAMED = 20


def main(arguments: Namespace) -> int:
    output, sources = arguments.output.expanduser(), [path.expanduser() for path in arguments.folders]
    # A job that died at its start may leave an empty folder. Its part is then named as missing.
    sources = [path for path in sources if not path.is_dir() or any(path.glob("[!.]*"))] or sources
    members = _members(output, sources)
    parts = {name: [path / name for path in sources if not name or folder.holds_study(path / name)] for name in members}
    layouts = {name: merge.common_layout(output / name, paths) for name, paths in parts.items() if paths}
    faults = 0
    with folder.claim(output):
        if members != [""]:
            write_atomically(output / folder.SUITE, json.dumps(members).encode())
        for name, paths in parts.items():
            if name not in layouts:
                print(f"{name}: no part has started", file=sys.stderr)
                faults += 1
                continue
            lacking = merge.lacking_parts(paths)
            (output / name).mkdir(exist_ok=True)
            dataset = merge.join(output / name, paths, layouts[name], summary.name_damage)
            faults += summary.conclude(dataset, output / name)
            if pending := int((dataset["status"] == Status.PENDING).sum()):
                causes = "; ".join(lacking[:_NAMED]) + f"; and {len(lacking) - _NAMED} more" * (len(lacking) > _NAMED)
                print(f"  {pending:,} fits are in no folder" + f": {causes}" * bool(causes), file=sys.stderr)
                print(f"  Merge again with them, or run experiment={output / name / folder.CONFIG}", file=sys.stderr)
                faults += pending
        if not arguments.no_report:
            draw_report(output)
    return FITS_FAILED if faults else 0


def _members(output: Path, sources: list[Path]) -> list[str]:
    """Name the studies of a set. A single study is its folder's one member, with no name."""
    is_used = folder.holds_study(output) or folder.suite_members(output) is not None
    found = {path: folder.suite_members(path) or [""] for path in [*sources, *[output] * is_used]}
    for path, members in found.items():
        if members != found[sources[0]]:
            raise StudyError(f"{path} does not hold the same studies as {sources[0]}")
    return found[sources[0]]
