"""How the protocol's steps travel in Flower's records. The protocol crate lists the steps."""

import io
from typing import Any, TypeVar

import numpy as np
from flwr.app import Array, ArrayRecord, ConfigRecord, Error, MetricRecord, RecordDict
from flwr.common.constant import ErrorCode, SType

from .._arrays import Entry, entry
from .._errors import FederationError
from .._settings import whole_number

T = TypeVar("T")

_FIELDS = "ringfed"
_FRAMES = "ringfed.frames"
_CIPHERTEXT = "ringfed.ciphertext"


def with_fields(content: RecordDict | None, **fields: int | str | bytes | list[str]) -> RecordDict:
    """A shallow copy of `content`, with the protocol's fields beside the app's records."""
    return RecordDict({**(content or {}), _FIELDS: ConfigRecord(dict(fields))})


def add_field(content: RecordDict, name: str, value: int | bytes) -> None:
    content.config_records[_FIELDS][name] = value


def without_fields(content: RecordDict) -> RecordDict:
    return RecordDict(
        {key: record for key, record in content.items() if key not in (_FIELDS, _FRAMES)}
    )


def has_fields(content: RecordDict) -> bool:
    return isinstance(content.get(_FIELDS), ConfigRecord)


def has_field(content: RecordDict, name: str) -> bool:
    return has_fields(content) and name in content[_FIELDS]


def field(content: RecordDict, name: str, kind: type[T]) -> T:
    value = content[_FIELDS].get(name) if has_fields(content) else None
    if not isinstance(value, kind):
        raise FederationError(f"the message lacks the field {name!r}")
    return value


def protocol(content: RecordDict) -> int:
    """The latest that both the author of a train message or its reply and this ringfed speak."""
    is_named = has_field(content, "protocol")  # Release 1 neither writes nor reads the field.
    return 2 if is_named and field(content, "protocol", int) >= 2 else 1


def with_frames(content: RecordDict, frames: bytes) -> RecordDict:
    # An Array, because Flower sends those in chunks, whatever their size.
    array = Array(dtype="uint8", shape=(len(frames),), stype=_CIPHERTEXT, data=frames)
    return RecordDict({**content, _FRAMES: ArrayRecord({"frames": array})})


def frames(content: RecordDict) -> bytes | None:
    record = content.get(_FRAMES)
    if not isinstance(record, ArrayRecord) or "frames" not in record:
        return None
    return bytes(record["frames"].data)


def weight(content: RecordDict, key: str) -> int | None:
    """The metric called `key`, if there is just one and it is a whole number."""
    records = (record for record in content.values() if isinstance(record, MetricRecord))
    try:
        [found] = [record[key] for record in records if key in record]
        return whole_number(key, found)
    except ValueError:
        return None


def array_entry(name: str, array: Array) -> Entry:
    """An array for the native module, which reads the usual ones straight from Flower's bytes."""
    file = io.BytesIO(array.data)
    npy: Any = np.lib.format  # Only recent releases annotate it.
    if array.stype == SType.NUMPY and npy.read_magic(file) == (1, 0):
        shape, is_column_major, dtype = npy.read_array_header_1_0(file)
        if not is_column_major and dtype.byteorder != ">":
            return name, dtype.name, shape, array.data, file.tell()
    return entry(name, array.numpy())


def failure(reason: str) -> Error:
    return Error(ErrorCode.MOD_FAILED_PRECONDITION, f"ringfed: {reason}")
