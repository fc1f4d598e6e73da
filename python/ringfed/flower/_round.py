"""Carries one round's messages. The native server decides what is asked of whom."""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from flwr.app import Array, ArrayRecord, Error, Message, RecordDict
from flwr.serverapp import Grid

from .. import _native
from .._arrays import unpack_array
from .._errors import FederationError
from . import _base, _records
from ._records import field

# Flower's own way to make a message with given metadata is missing from its annotations.
_message: Callable[..., Message] = Message

# Replies are polled for at a tenth of the time waited so far, within these bounds.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 3.0


class EncryptedRound:
    """A round that `server` has begun, and whose `requests` to train are about to be sent."""

    def __init__(
        self,
        server: _native.Server,
        grid: Grid,
        requests: list[Message],
        weighted_by_key: str | None,
        timeout: float,
    ) -> None:
        self._server, self._grid = server, grid
        self._weighted_by_key, self._timeout = weighted_by_key, timeout
        # Later steps take the type of the first, and so reach the same function and its mods.
        self._types = {each.metadata.dst_node_id: each.metadata.message_type for each in requests}
        self._trained: dict[int, RecordDict] = {}
        self._errors: dict[int, Error] = {}

    def finish(self, replies: list[Message]) -> _native.Outcome:
        """Passes on the `replies` to the train messages, and then takes the other steps."""
        for reply in replies:
            self._receive(reply.metadata.src_node_id, reply, is_train=True)
        self._server.set_connected(set(self._grid.get_node_ids()))
        while isinstance(asked := self._server.advance(), tuple):
            self._ask(*asked)
        return asked

    def as_record(self, mean: _native.Model, contributor: int) -> ArrayRecord:
        """In the order of a client's record. Apps that turn a record into a list rely on that."""
        order = [str(name) for name in field(self._trained[contributor], "names", list)]
        if sorted(order) != mean.names():
            order = mean.names()
        return ArrayRecord({name: Array(unpack_array(mean, name)) for name in order})

    def replies_with(
        self, arrays: ArrayRecord, outcome: _native.Outcome, replies: list[Message]
    ) -> Iterator[Message]:
        """The contributors' `replies` with `arrays` as theirs, and an error for each failure."""
        contributors, failures = set(outcome.contributors), outcome.failures
        for reply in replies:
            node, rebuilt = reply.metadata.src_node_id, partial(_message, metadata=reply.metadata)
            if node in contributors:
                content = _records.without_fields(self._trained[node])
                content[field(self._trained[node], "key", str)] = arrays
                yield rebuilt(content=content)
            elif reply.has_error():
                yield reply
            elif node in failures:
                yield rebuilt(error=self._errors.get(node) or _records.failure(failures[node]))

    def _ask(self, step: str, bodies: Mapping[int, bytes]) -> None:
        """Sends each node its body, and passes on each reply as it comes, until the timeout."""
        usual = next(iter(self._types.values()))
        requests = [
            Message(
                _records.with_fields(None, step=step, body=body),
                dst_node_id=node,
                message_type=self._types.get(node, usual),
                ttl=self._timeout,
            )
            for node, body in bodies.items()
        ]
        sent = set(self._grid.push_messages(requests)) if requests else set()
        awaited = {
            each.metadata.message_id: each.metadata.dst_node_id
            for each in requests
            if each.metadata.message_id in sent
        }
        began = time.monotonic()
        while awaited and (waited := time.monotonic() - began) < self._timeout:
            time.sleep(min(max(waited / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE))
            for reply in self._grid.pull_messages(list(awaited)):
                node = awaited.pop(reply.metadata.reply_to_message_id, None)
                if node is not None:
                    self._receive(node, reply, is_train=False)

    def _receive(self, node: int, reply: Message, is_train: bool) -> None:
        if reply.has_error():
            self._errors[node] = reply.error
            self._server.receive_error(node, str(reply.error.reason))
            return
        content = reply.content
        try:
            report = self._report(content) if is_train else None
            body, frames = field(content, "body", bytes), _records.frames(content)
        except FederationError as error:
            self._server.receive_error(node, str(error))
            return
        if is_train:
            self._trained.setdefault(node, content)
        self._server.receive(node, body, frames, report)

    def _report(self, content: RecordDict) -> tuple[bytes, int | None, str | None, int]:
        """The run configuration's digest, the strategy's weight, any refusal, and the protocol."""
        if not _records.has_fields(content):
            raise FederationError("it replied without encryption; add EncryptionMod to its app")
        for name, kind in (("key", str), ("names", list)):
            field(content, name, kind)
        run_config = field(content, "run_config", bytes)
        if len(run_config) != len(_base.UNCHECKED):
            raise FederationError("the field 'run_config' is not a digest")
        refusal = field(content, "refusal", str) if _records.has_field(content, "refusal") else None
        key = self._weighted_by_key
        weight = None if key is None else _records.weight(content, key)
        return run_config, weight, refusal, _records.protocol(content)
