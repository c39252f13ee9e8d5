"""Short labels for figures, which tell the variables apart however long their names are."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile

LONGEST = 20
_RANKS = re.compile(r"\s*[;|>]\s*")
_WORDS = re.compile(r"[^\W_]+[\W_]*|[\W_]+")


def short_labels(names: Sequence[str]) -> list[str]:
    """Keep the short names, and give each long one the first of its abbreviations that no other variable has."""
    names = [" ".join(name.split()) for name in names]
    long = [name for name in names if len(name) > LONGEST]
    words = [_WORDS.findall(name) for name in long]
    start, end = (_shared(words), _shared([each[::-1] for each in words])) if len(long) > 1 else (0, 0)
    options = [list(_abbreviations(name, start, end, long)) if len(name) > LONGEST else [name] for name in names]
    labels = [each.pop(0) for each in options]
    while True:
        counts = Counter(labels)
        clashes = [j for j, label in enumerate(labels) if counts[label] > 1]
        if not clashes:
            return labels
        for j in [j for j in clashes if options[j]] or clashes:
            labels[j] = options[j].pop(0) if options[j] else f"{labels[j][: LONGEST - 6]} #{j + 1}"


def _abbreviations(name: str, start: int, end: int, others: Sequence[str]) -> Iterator[str]:
    """``start`` and ``end`` are the lengths of the words with which all long names begin and end."""
    ranks = [rank for rank in _RANKS.split(name) if rank and not re.fullmatch(r"\w__", rank)]
    if len(ranks) > 1:
        # In a lineage the last rank says most, unless it is a mere "Other".
        yield _squeezed(ranks[-1])
        yield _squeezed(";".join(ranks[-2:]))
    core = name[start : len(name) - end].strip(" _-.,:;") or name
    yield _squeezed(core)
    yield core if len(core) <= LONGEST else core[: LONGEST - 1] + "…"
    twins = [other for other in others if other != name and other[: start + 8] == name[: start + 8]]
    for shared in sorted({_shared([name, other]) for other in twins}, reverse=True)[:3]:
        yield "…" + name[max(0, shared - 4) :][: LONGEST - 2] + "…"


def _shared(texts: Sequence[Sequence[str]]) -> int:
    """Count the letters with which all begin. A text is a string or a list of words."""
    return sum(len(parts[0]) for parts in takewhile(lambda parts: len(set(parts)) == 1, zip(*texts, strict=False)))


def _squeezed(text: str) -> str:
    return text if len(text) <= LONGEST else f"{text[: LONGEST // 2]}…{text[1 - LONGEST // 2 :]}"
