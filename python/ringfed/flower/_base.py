"""What a client trains from, on which all in a sum must agree."""

import re
from collections.abc import Iterator, Mapping, Sequence

from flwr.app import Array, ArrayRecord, Message

from .. import _native
from .._arrays import Entry
from . import _records

UNCHECKED = bytes(32)
_SUMMED = re.compile(r"bool|u?int(8|16|32|64)|bfloat16|float(16|32|64)")


def of_request(message: Message) -> bytes:
    """The digest of a train message, without the protocol's own fields."""
    parts = [message.metadata.message_type.encode()]
    content = _records.without_fields(message.content)
    for key in sorted(content):
        record = content[key]
        parts.append(ascii((key, type(record).__name__, len(record))).encode())
        if isinstance(record, ArrayRecord):
            parts += _parts(record)
        else:
            parts.append(of_config(record))
    return _native.digest(parts)


def of_config(config: Mapping[str, object]) -> bytes:
    return _native.digest([ascii((key, config[key])).encode() for key in sorted(config)])


def model_in(message: Message) -> ArrayRecord:
    """The record of a train message that updates are differences from: "arrays", or the largest."""
    records = message.content.array_records

    def rank(key: str) -> tuple[bool, int, str]:
        return key == "arrays", sum(len(array.data) for array in records[key].values()), key

    return records[max(records, key=rank)] if records else ArrayRecord()


def common_model(messages: Sequence[Message]) -> ArrayRecord:
    """The model in all of `messages`, which is empty if they have different ones."""
    first, *others = map(model_in, messages)
    is_common = all(other is first or _parts(other) == _parts(first) for other in others)
    return first if is_common else ArrayRecord()


def copied(model: ArrayRecord) -> ArrayRecord:
    """Safe from the app, which can replace an array's bytes but cannot change them."""
    return ArrayRecord(
        {name: Array(each.dtype, each.shape, each.stype, each.data) for name, each in model.items()}
    )


def packed(model: ArrayRecord) -> _native.Model:
    """Those of its arrays that an update could have too."""
    return _native.Model(_entries(model))


def _entries(model: ArrayRecord) -> Iterator[Entry]:
    for name, array in model.items():
        try:
            entry = _records.array_entry(name, array)
        except (TypeError, ValueError):
            continue  # It is not numpy's.
        if _SUMMED.fullmatch(entry[1]):
            yield entry


def _parts(record: ArrayRecord) -> list[bytes]:
    """In the record's own order, on which apps that turn it into a list rely."""
    parts = []
    for name, array in record.items():
        parts += [ascii((name, array.dtype, tuple(array.shape), array.stype)).encode(), array.data]
    return parts
