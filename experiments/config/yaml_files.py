"""Read YAML as people save it: with a byte-order mark, in UTF-16, with Windows line ends, or indented by tabs."""

import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import StudyError
from ..files import evident_encoding

TAG = "tag:yaml.org,2002:"
# YAML 1.1 would read 10:30:00 in base 60, 010 in base 8, a level called `no` as false, and 1e-3 as text.
SCALARS = {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]*",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"the key '{key.value}' appears twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _kind, _pattern in SCALARS.items():
    _Loader.add_implicit_resolver(TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(TAG + "int", lambda loader, node: int(str(node.value).replace("_", "")))


def read_text(path: Path) -> str:
    """Decode a file by its byte-order mark. Without one it must be UTF-8, or UTF-16 that shows by its zero bytes."""
    content = path.read_bytes()
    encoding = evident_encoding(content) or "utf-8"
    if encoding == "utf-8" and 0 in content[:2]:  # A text in Chinese, say, has few zero bytes.
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise StudyError(
            f"{path}, line {line}: byte 0x{content[error.start]:02x} is not valid text. Save the file as UTF-8."
        ) from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a mapping. An error names the file and the line."""
    lines = _plain_spaces(path, read_text(path).split("\n"))
    try:
        content = yaml.load("\n".join(lines), _Loader)
    except yaml.MarkedYAMLError as error:
        number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        raise StudyError(f"{path}, line {number + 1}: {error.problem}: {lines[number].strip()[:80]}") from None
    except (yaml.YAMLError, ValueError) as error:  # A tag such as !!int raises the second.
        raise StudyError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(content, dict):
        raise StudyError(f"{path} {'is empty' if content is None else 'must hold lines of the form key: value'}")
    return content


def _plain_spaces(path: Path, lines: list[str]) -> list[str]:
    """Turn tabs and no-break spaces into spaces. A mix is refused only where the width of a tab decides the nesting."""
    lines = [line.replace("\u00a0", " ") for line in lines]
    previous = ""
    for number, line in enumerate(lines, start=1):
        content = line.lstrip(" \t")
        if content and not content.startswith("#"):
            indent = line[: len(line) - len(content)]
            if not (indent.startswith(previous) or previous.startswith(indent)):
                raise StudyError(f"{path}, line {number}: tabs and spaces are mixed in the indentation. Use spaces.")
            previous = indent
    return [re.sub(r"^[ \t]+", lambda indent: indent[0].replace("\t", "  "), line).replace("\t", " ") for line in lines]
