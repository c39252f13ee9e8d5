"""``fusedbench merge``: join folders of one study, or of one set of studies, and draw the report."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from ..errors import StudyError, warn
from ..files import write_atomically
from ..results import folder, merge
from ..results.records import Status
from . import summary
from .arguments import FITS_FAILED
from .report import draw_report

_NAMED = 20


def main(arguments: Namespace) -> int:
    output = arguments.output.expanduser()
    sources = [path.expanduser() for path in arguments.folders]
    broken = [path for path in sources if merge.is_broken_part(path)]
    sources = [path for path in sources if path not in broken]
    if not sources:
        raise StudyError(f"there is nothing to merge: {_listed(_missing(broken))}")
    members = _members(output, sources)
    parts = {name: [path / name for path in sources if not name or _has_begun(path / name)] for name in members}
    layouts = {name: merge.common_layout(output / name, paths) for name, paths in parts.items() if paths}
    for words in _missing(broken):
        warn(f"{words}. Run that part again; it keeps any fits that it has.")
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
            dataset = merge.join(output / name, paths, layouts[name], _name_damage)
            faults += summary.conclude(dataset, output / name)
            if pending := int((dataset["status"] == Status.PENDING).sum()):
                causes = f": {_listed(lacking)}" if lacking else ""
                command = summary.command_line(dataset, "run", f"experiment={output / name / folder.CONFIG}")
                print(f"  {pending:,} fits are in no folder{causes}", file=sys.stderr)
                print(f"  Merge again with them, or compute them here with: {command}", file=sys.stderr)
                faults += pending
        if not arguments.no_report:
            draw_report(output)
    return FITS_FAILED if faults else 0


def _has_begun(path: Path) -> bool:
    return folder.holds_study(path) and not merge.is_broken_part(path)


def _missing(broken: list[Path]) -> list[str]:
    return [f"the part in {path} is missing, as its run never began or its layout is damaged" for path in broken]


def _listed(causes: list[str]) -> str:
    rest = f"; and {len(causes) - _NAMED} more" if len(causes) > _NAMED else ""
    return "; ".join(causes[:_NAMED]) + rest


def _name_damage(path: Path) -> None:
    warn(f"{path} is damaged, and is left out.")


def _members(output: Path, sources: list[Path]) -> list[str]:
    """Name the studies of a set. A single study is its folder's one member, with no name."""
    members = folder.suite_members(sources[0])
    for path in sources:
        if set(folder.suite_members(path) or ()) != set(members or ()):
            raise StudyError(f"{path} does not hold the same studies as {sources[0]}")
    if members is None and folder.suite_members(output) is not None:
        raise StudyError(f"{output} holds a set of studies, and {sources[0]} a single one. Choose another folder.")
    if members is not None and folder.holds_study(output):
        raise StudyError(f"{output} holds a single study, and {sources[0]} a set of them. Choose another folder.")
    return members or [""]
