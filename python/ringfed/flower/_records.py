"""How the protocol's steps travel in Flower's records. `python/src/flower` describes the steps."""

from typing import TypeVar

from flwr.app import Array, ArrayRecord, ConfigRecord, Error, Message, RecordDict
from flwr.common.constant import ErrorCode

from .._errors import FederationError

T = TypeVar("T")

_FIELDS = "ringfed"
_FRAMES = "ringfed.frames"
_CIPHERTEXT = "ringfed.ciphertext"


def with_fields(content: RecordDict | None, **fields: str | bytes | list[str]) -> RecordDict:
    """A shallow copy of `content`, with the protocol's fields beside the app's records."""
    return RecordDict({**(content or {}), _FIELDS: ConfigRecord(dict(fields))})


def without_fields(content: RecordDict) -> RecordDict:
    return RecordDict({key: record for key, record in content.items() if key != _FIELDS})


def has_fields(content: RecordDict) -> bool:
    return _FIELDS in content.config_records


def field(content: RecordDict, name: str, kind: type[T]) -> T:
    value = content.config_records[_FIELDS].get(name) if has_fields(content) else None
    if not isinstance(value, kind):
        raise FederationError(f"the message lacks the field {name!r}")
    return value


def with_frames(content: RecordDict, frames: bytes) -> RecordDict:
    # An Array, because Flower sends those in chunks, whatever their size.
    array = Array(dtype="uint8", shape=(len(frames),), stype=_CIPHERTEXT, data=frames)
    return RecordDict({**content, _FRAMES: ArrayRecord({"frames": array})})


def frames(content: RecordDict) -> bytes:
    record = content.array_records.get(_FRAMES)
    if record is None or "frames" not in record:
        raise FederationError("the upload has no ciphertext")
    return bytes(record["frames"].data)


def failure(reason: str) -> Error:
    return Error(ErrorCode.MOD_FAILED_PRECONDITION, f"ringfed: {reason}")


def reply_with_error(message: Message, reason: str) -> Message:
    return Message(failure(reason), reply_to=message)
