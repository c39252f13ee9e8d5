"""The formats that say more than a table does: GCT, GEO's series matrices and data sets, and QIIME's tables."""

import re
from dataclasses import replace

from ...errors import StudyError
from .cells import JOINT, FormatFacts, Sheet, texts

Traits = dict[str, dict[str, str]]

_GCT_MISSING = ("-666", "-666.0")


def recognise(sheet: Sheet) -> Sheet:
    """Return the sheet with what its format says of the table, and without the lines that the format explains."""
    starts = [row[0].casefold() for row in sheet.comments.values()]
    if not sheet.rows:
        return sheet
    if starts[:1] in (["#1.2"], ["#1.3"]) and min(sheet.comments) < min(sheet.rows):
        return _gct(sheet)
    if "!series_matrix_table_begin" in starts:
        return _series_matrix(sheet, starts)
    if "!dataset_table_begin" in starts:
        return _data_set(sheet, starts)
    if "!sample_table_begin" in starts:
        raise StudyError(f"{sheet.label} is a GEO family file, with a table for each sample. Use the series matrix.")
    first = min(sheet.rows)
    converted = "# constructed from biom file"
    if converted in starts or re.fullmatch(r"#(otu|feature) ?id", texts(sheet.rows[first])[0], re.IGNORECASE):
        comments = {line: row for line, row in sheet.comments.items() if row[0].casefold() != converted}
        return replace(sheet, comments=comments, facts=FormatFacts(first, True))
    return sheet


def _gct(sheet: Sheet) -> Sheet:
    """The second line counts the variables and samples, and in version 1.3 also their annotations."""
    counted, *lines = sheet.rows
    counts = " ".join(texts(sheet.rows[counted])).split()
    if len(counts) not in (2, 4) or not all(map(str.isdecimal, counts)) or not lines:
        raise StudyError(f"{sheet.label}, line {counted}: a GCT file gives its numbers of rows and samples here")
    variables, samples, annotations, described = (*map(int, counts), 1, 0)[:4]
    header, about, body = lines[0], lines[1 : 1 + described], lines[1 + described :]
    names = [name for name in texts(sheet.rows[header])[1 + annotations :] if name]
    if (len(body), len(names)) != (variables, samples):
        raise StudyError(
            f"{sheet.label} has {len(body)} rows and {len(names)} samples, but line {counted} announces {variables} and"
            f" {samples}. If the file is whole, correct that line."
        )
    rows = (["" if text in _GCT_MISSING else text for text in texts(sheet.rows[line])] for line in about)
    traits = {row[0]: dict(zip(names, row[1 + annotations :], strict=False)) for row in rows}
    return replace(
        sheet,
        rows={line: sheet.rows[line] for line in (header, *body)},
        comments=dict(list(sheet.comments.items())[1:]),
        facts=FormatFacts(header, True, frozenset(names), traits),
    )


def _between(sheet: Sheet, starts: list[str], table: str) -> Sheet:
    """Return the rows between GEO's two marks."""
    if f"!{table}_table_end" not in starts:
        raise StudyError(f"{sheet.label} is cut short: it lacks the line !{table}_table_end")
    begin, end = (list(sheet.comments)[starts.index(f"!{table}_table_{mark}")] for mark in ("begin", "end"))
    rows = {line: row for line, row in sheet.rows.items() if begin < line < end}
    if len(rows) < 2:
        raise StudyError(
            f"{sheet.label} describes samples, but holds no values. GEO keeps those of sequencing in the series'"
            " supplementary files. Give such a file as data.path, and this one as data.samples."
        )
    return replace(sheet, rows=rows, comments={})


def _series_matrix(sheet: Sheet, starts: list[str]) -> Sheet:
    """A ``!Sample_`` line has a field for each sample. Characteristics read ``name: level``, in any order."""
    table = _between(sheet, starts, "series_matrix")
    names = texts(table.rows[min(table.rows)])[1:]
    return replace(table, facts=FormatFacts(min(table.rows), True, frozenset(names), _series_traits(sheet, names)))


def described_samples(sheet: Sheet) -> Sheet:
    """Turn what a series matrix says of its samples into a sample sheet. Any other sheet stays as it is."""
    starts = {row[0].casefold(): row[1:] for row in sheet.comments.values()}
    names = starts.get("!sample_geo_accession")
    if not names and "!series_matrix_table_begin" in starts and sheet.rows:
        names = texts(sheet.rows[min(sheet.rows)])[1:]
    if not names:
        return sheet
    traits = {"geo_accession": dict(zip(names, names, strict=True))} | _series_traits(sheet, names)
    rows = [list(traits), *([levels.get(name, "") for levels in traits.values()] for name in names)]
    return Sheet(sheet.label, {line: JOINT.join(row) for line, row in enumerate(rows, 1)}, facts=FormatFacts(1))


def _series_traits(sheet: Sheet, names: list[str]) -> Traits:
    """A characteristic of both channels gets the endings _ch1 and _ch2. Its plain name means the first that varies."""
    first: Traits = {}
    second: Traits = {}
    others: Traits = {}
    for start, *entries in (row for row in sheet.comments.values() if row[0].casefold().startswith("!sample_")):
        line = start[len("!sample_") :]
        if line in others and "characteristics" not in line:
            line += f" ({sum(name.startswith(line) for name in others) + 1})"
        for sample, text in zip(names, entries, strict=False):
            name, colon, level = text.partition(":")
            if colon and "characteristics" in line:
                channel = second if line.endswith("ch2") else first
                channel.setdefault(name.strip(), {}).setdefault(sample, level.strip())
            elif text:
                others.setdefault(line, {}).setdefault(sample, text)
    traits = first | second
    for name in [name for name in first if name in second]:
        traits |= {f"{name}_ch1": first[name], f"{name}_ch2": second[name]}
        if len(set(first[name].values())) > 1:
            traits[name] = first[name]
    return traits | {name: levels for name, levels in others.items() if name not in traits}


def _data_set(sheet: Sheet, starts: list[str]) -> Sheet:
    """Each ``^SUBSET`` of a SOFT file gives one level of a trait, and its samples."""
    table = _between(sheet, starts, "dataset")
    subsets: list[dict[str, str]] = [{}]
    for row in sheet.comments.values():
        name, _, value = (part.strip() for part in " ".join(row).partition("="))
        if name.casefold() == "^subset":
            subsets.append({})
        subsets[-1][name.removeprefix("!subset_")] = value
    traits: Traits = {}
    for subset in (subset for subset in subsets if {"type", "description", "sample_id"} <= subset.keys()):
        members = map(str.strip, subset["sample_id"].split(","))
        traits.setdefault(subset["type"], {}).update(dict.fromkeys(members, subset["description"]))
    accessions = frozenset(name for name in texts(table.rows[min(table.rows)]) if re.fullmatch(r"GSM\d+", name))
    return replace(table, facts=FormatFacts(min(table.rows), True, accessions or None, traits))
