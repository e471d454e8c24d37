"""A digest that tells whether two markets are the same, to the last bit."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from numbers import Real

import numpy as np


def fingerprint(*values: object) -> str:
    """Of dataclasses, tuples, arrays, numbers and text, nested in any way."""
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, tuple):
        yield b"(%d" % len(value)
        for item in value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray | Real):
        numbers = np.asarray(value, dtype="<f8")
        yield repr(numbers.shape).encode()
        yield numbers.tobytes()
    else:
        yield ascii(value if value is None else str(value)).encode()
