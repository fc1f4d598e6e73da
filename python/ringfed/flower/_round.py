"""One round at the server, from the replies to training until the mean is open."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from flwr.app import Array, ArrayRecord, Error, Message, RecordDict
from flwr.serverapp import Grid

from .. import _native
from .._arrays import pack_items, unpack_array
from .._errors import FederationError, ModelError
from . import _records
from ._records import field

Receiver = Callable[[int, RecordDict], None]

# Replies are polled for at a tenth of the time waited so far, within these bounds.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 3.0


class EncryptedRound:
    def __init__(
        self,
        server: _native.Server,
        grid: Grid,
        start: ArrayRecord,
        requests: list[Message],
        weighted_by_key: str | None,
        timeout: float,
    ) -> None:
        self._server, self._grid, self._start = server, grid, start
        self._weighted_by_key, self._timeout = weighted_by_key, timeout
        # Later steps take the type of the first, and so reach the same function and its mods.
        self._types = {each.metadata.dst_node_id: each.metadata.message_type for each in requests}
        self._ready: dict[int, RecordDict] = {}
        self._errors: dict[int, Error] = {}
        self._silent: set[int] = set()

    def finish(self, replies: Iterable[Message]) -> list[Message]:
        """`replies` as the app would have sent them, had each client trained to the mean."""
        if not self._types:
            return []
        server, replies = self._server, list(replies)
        connected = list(self._grid.get_node_ids())
        server.begin(connected)
        for reply in replies:
            if reply.metadata.src_node_id in self._types:
                self._receive(reply.metadata.src_node_id, reply, self._meet)
        if server.lacks_holders():
            self._ask("greet", {n: b"" for n in connected if n not in self._types}, self._greet)
        for node, difference in server.agree_on_layout().items():
            self._leave_out(node, _records.failure(difference))
        if not self._ready:
            raise FederationError("no client has an update")

        # Apps that turn a record into a list rely on its order.
        order = [str(name) for name in field(next(iter(self._ready.values())), "names", list)]
        request = server.announce(len(self._types), self._model_for_ranges(order))
        self._ask("upload", dict.fromkeys(self._ready, request), self._add)
        survivors = dict(self._ready)
        mean = self._open()

        if sorted(order) != mean.names():
            order = mean.names()
        arrays = ArrayRecord({name: Array(unpack_array(mean, name)) for name in order})
        return [each for reply in replies for each in self._opened(reply, survivors, arrays)]

    def failures(self) -> Iterator[tuple[int, str]]:
        return ((node, repr(error.reason)) for node, error in self._errors.items())

    def _meet(self, node: int, content: RecordDict) -> None:
        if not _records.has_fields(content):
            raise FederationError("it replied without encryption; add EncryptionMod to its app")
        for name, kind in (("key", str), ("names", list)):
            field(content, name, kind)
        key = self._weighted_by_key
        claimed = [each[key] for each in content.metric_records.values() if key and key in each]
        weight = self._server.meet(node, field(content, "body", bytes))
        if weight > 0:
            self._ready[node] = content
        if key is not None and claimed != [weight]:
            raise FederationError(f"it is not weighted by {key!r}; tell EncryptionMod that key")

    def _greet(self, node: int, content: RecordDict) -> None:
        self._server.meet(node, field(content, "body", bytes))

    def _add(self, node: int, content: RecordDict) -> None:
        self._server.add(node, field(content, "body", bytes), _records.frames(content))

    def _note_endorsement(self, node: int, content: RecordDict) -> None:
        self._server.note_endorsement(node, field(content, "body", bytes))

    def _note_answer(self, node: int, content: RecordDict) -> None:
        self._server.note_answer(node, field(content, "body", bytes))

    def _open(self) -> _native.Model:
        if not self._ready:
            raise FederationError("no upload arrived")
        server = self._server
        holders = [node for node in server.close() if node not in self._silent]
        for step, receive in (("endorse", self._note_endorsement), ("answer", self._note_answer)):
            holders = self._ask(step, {node: server.show_set(node) for node in holders}, receive)
            if len(holders) < server.threshold():
                raise FederationError(
                    f"{len(holders)} key holders would {step}, and threshold is "
                    f"{server.threshold()}"
                )
        return server.open()

    def _model_for_ranges(self, names: list[str]) -> _native.Model:
        """The model that was sent out. A tensor that it lacks keeps the range as it is set."""

        def tensor(name: str) -> Any:
            try:
                return self._start[name].numpy()
            except (KeyError, TypeError):
                return np.empty(0)

        try:
            return pack_items((name, tensor(name)) for name in names)
        except ModelError as error:
            raise FederationError(error) from error

    def _ask(self, step: str, bodies: Mapping[int, bytes], receive: Receiver) -> list[int]:
        """Sends each node its body, and hands on each reply as it comes. Returns who succeeded.

        It waits for all, since two messages to one node at once would race for its context.
        """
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
        succeeded, silent, began = [], set(bodies), time.monotonic()
        while awaited and (waited := time.monotonic() - began) < self._timeout:
            time.sleep(min(max(waited / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE))
            for reply in self._grid.pull_messages(list(awaited)):
                node = awaited.pop(reply.metadata.reply_to_message_id, None)
                if node is not None:
                    silent.remove(node)
                    if self._receive(node, reply, receive):
                        succeeded.append(node)
        self._silent |= silent
        for node in silent:
            self._leave_out(node, _records.failure(f"it did not {step} within the timeout"))
        return succeeded

    def _receive(self, node: int, reply: Message, receive: Receiver) -> bool:
        if reply.has_error():
            self._leave_out(node, reply.error)
            return False
        try:
            receive(node, reply.content)
        except FederationError as error:
            self._leave_out(node, _records.failure(str(error)))
            return False
        return True

    def _leave_out(self, node: int, error: Error) -> None:
        self._ready.pop(node, None)
        self._errors[node] = error

    def _opened(
        self, reply: Message, survivors: Mapping[int, RecordDict], mean: ArrayRecord
    ) -> Iterator[Message]:
        node = reply.metadata.src_node_id
        if node in survivors:
            content = _records.without_fields(survivors[node])
            content[field(survivors[node], "key", str)] = mean
            yield Message(content=content, metadata=reply.metadata)  # type: ignore[call-overload]
        elif reply.has_error():
            yield reply
        elif node in self._errors:
            error = self._errors[node]
            yield Message(error=error, metadata=reply.metadata)  # type: ignore[call-overload]
