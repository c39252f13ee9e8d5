"""Tell a user which stored fits an upgrade has outdated, and keep the results that they gave."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import StudyError
from ..files import write_atomically, write_netcdf
from ..study.revisions import CHANGES
from . import folder
from .ledger import Ledger


def upgrade_notes(ledger: Ledger) -> Iterator[str]:
    """Yield a sentence for each change that has outdated fits which are still to be computed again."""
    methods: dict[int, Counter[str]] = defaultdict(Counter)
    todo = ledger.todo
    for (series, replicate), revision in ledger.outdated.items():
        cell, method = ledger.places[series][0]
        for number in ledger.layout.changes[series]:
            if number > revision and todo[cell, method, replicate]:
                methods[number][ledger.layout.methods[method]] += 1
    for number, counts in sorted(methods.items()):
        which = ", ".join(f"{count:,} of {name}" for name, count in counts.items())
        yield f"Stored fits are recomputed ({which}), because {CHANGES[number - 1].why}."


def keep_earlier_results(output: Path) -> Path:
    """Copy a folder's results to a name of their own, once for each upgrade. Call it before the layout is replaced."""
    kept = output / f"results_before_upgrade_{len(CHANGES)}.nc"
    if kept.exists():
        return kept
    if (output / folder.RESULTS).is_file():
        write_atomically(kept, (output / folder.RESULTS).read_bytes())
    else:
        with suppress(StudyError):  # Without a sound layout there are no earlier results, and the fits stay stored.
            write_netcdf(folder.read_results(output), kept)
    return kept
