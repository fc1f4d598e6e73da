"""Names what a client trains from. Under a pinned roster, all in a sum must agree on it."""

from collections.abc import Mapping

from flwr.app import ArrayRecord, Message

from .. import _native
from . import _records

UNCHECKED = bytes(32)


def of_request(message: Message) -> bytes:
    """The digest of a train message, without the protocol's own fields."""
    parts = [message.metadata.message_type.encode()]
    content = _records.without_fields(message.content)
    for key in sorted(content):
        record = content[key]
        parts.append(ascii((key, type(record).__name__, len(record))).encode())
        if isinstance(record, ArrayRecord):
            # In their own order, on which apps that turn a record into a list rely.
            for name, array in record.items():
                form = (name, array.dtype, tuple(array.shape), array.stype)
                parts += [ascii(form).encode(), array.data]
        else:
            parts.append(of_config(record))
    return _native.digest(parts)


def of_config(config: Mapping[str, object]) -> bytes:
    return _native.digest([ascii((key, config[key])).encode() for key in sorted(config)])
