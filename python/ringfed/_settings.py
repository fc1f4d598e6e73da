"""Settings as the command line writes them."""

import math
from collections.abc import Mapping
from numbers import Real

from ._errors import ConfigError


def assignments(settings: Mapping[str, object] | None) -> list[str]:
    """`section.key=value` for each setting that is not None."""
    written = []
    for key, value in (settings or {}).items():
        if "." not in str(key) or isinstance(value, Mapping):
            raise ConfigError(f"name a setting as 'section.key', like 'crypto.range', not {key!r}")
        if value is not None:
            written.append(f"{key}={str(value).lower() if isinstance(value, bool) else value}")
    return written


def whole_number(name: str, value: object) -> int:
    """`value` as an int that fits 64 bits and is not negative. 600.0 will do, and 0.5 will not."""
    try:
        number: int = int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        number = -1
    if number != value or not 0 <= number < 2**64:
        raise ConfigError(f"{name} is {value!r}, but must be a whole number from 0 to 2^64 - 1")
    return number


def seconds(name: str, value: object) -> float:
    """`value` as a time to wait."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ConfigError(f"{name} is {value!r}, but must be a finite number of seconds above 0")
    return float(value)
