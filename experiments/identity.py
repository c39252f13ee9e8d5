"""Digests that name settings by their meaning: key order is irrelevant, and 1 is 1.0."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any


def canonical(value: Any) -> Any:
    """Return a JSON value that is equal for equal settings."""
    if isinstance(value, Mapping):
        return {str(key): canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def digest(*parts: Any) -> str:
    """Hash JSON-like settings to 32 hexadecimal digits."""
    return checksum(json.dumps(canonical(parts), sort_keys=True).encode())


def checksum(content: bytes) -> str:
    """Hash bytes to 32 hexadecimal digits."""
    return hashlib.sha256(content).hexdigest()[:32]
