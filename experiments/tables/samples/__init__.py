"""From tables of any shape to one whose rows are samples, with what is known of each sample."""

from .class_files import read_samples
from .labels import Labels, class_name, is_unknown, kept_samples
from .model import SampleTable
from .subjects import checked_names, subjects_of

__all__ = [
    "Labels",
    "SampleTable",
    "checked_names",
    "class_name",
    "is_unknown",
    "kept_samples",
    "read_samples",
    "subjects_of",
]
