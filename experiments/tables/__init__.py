"""From the ``data`` keys to named, prepared samples by class: ``read_design(parse_data("data", keys))``."""

from .design import Design, read_alike, read_design
from .formats import Source
from .samples import class_name
from .settings import DataKeys, parse_data

__all__ = ["DataKeys", "Design", "Source", "class_name", "parse_data", "read_alike", "read_design"]
