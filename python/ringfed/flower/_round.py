"""One round at the server, until the mean is open."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from flwr.app import Array, ArrayRecord, Error, Message, RecordDict
from flwr.serverapp import Grid

from .. import _native
from .._arrays import unpack_array
from .._errors import FederationError, ModelError
from . import _base, _records
from ._records import field

# Flower's own way to make a message with given metadata is missing from its annotations.
_message: Callable[..., Message] = Message

Receiver = Callable[[int, RecordDict], None]

# Replies are polled for at a tenth of the time waited so far, within these bounds.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 3.0


class EncryptedRound:
    """A round whose `requests` to train from `start` are about to be sent."""

    def __init__(
        self,
        server: _native.Server,
        grid: Grid,
        start: ArrayRecord,
        requests: list[Message],
        weighted_by_key: str | None,
        timeout: float,
        is_pinned: bool,
    ) -> None:
        self._server, self._grid, self._start = server, grid, start
        self._weighted_by_key, self._timeout = weighted_by_key, timeout
        # Later steps take the type of the first, and so reach the same function and its mods.
        self._types = {each.metadata.dst_node_id: each.metadata.message_type for each in requests}
        self._request = _base.of_request(requests[0]) if is_pinned else _base.UNCHECKED
        self._run_configs: Counter[bytes] = Counter()
        self._is_announced = False
        self._ready: dict[int, RecordDict] = {}
        self._survivors: dict[int, RecordDict] = {}
        self._errors: dict[int, Error] = {}
        self._silent: set[int] = set()
        server.begin(set(grid.get_node_ids()))

    def announce_early(self, names: list[str], run_config: bytes) -> bytes | None:
        """A request for updates like the last ones, if all clients and key holders are known."""
        server = self._server
        if server.lacks_holders() or not server.expect(list(self._types)):
            return None
        server.agree_on_layout()
        try:
            request = self._announce(names, run_config)
        except FederationError:
            # What the clients say after training may mend it.
            server.begin(set(self._grid.get_node_ids()))
            return None
        self._is_announced = True
        return request

    def finish(self, replies: list[Message]) -> ArrayRecord:
        """The weighted mean of the updates. Raises `FederationError` if the round fails."""
        receive = self._add_early if self._is_announced else self._meet
        for reply in replies:
            if reply.metadata.src_node_id in self._types:
                self._receive(reply.metadata.src_node_id, reply, receive)
        if not self._is_announced:
            self._collect()
        order, self._survivors = self._order(), dict(self._ready)
        mean = self._open()
        if sorted(order) != mean.names():
            order = mean.names()
        return ArrayRecord({name: Array(unpack_array(mean, name)) for name in order})

    def replies_with(self, arrays: ArrayRecord, replies: list[Message]) -> Iterator[Message]:
        """The survivors' `replies` with `arrays` as theirs, and an error for each other client."""
        for reply in replies:
            node, rebuilt = reply.metadata.src_node_id, partial(_message, metadata=reply.metadata)
            if node in self._survivors:
                content = _records.without_fields(self._survivors[node])
                content[field(self._survivors[node], "key", str)] = arrays
                yield rebuilt(content=content)
            elif reply.has_error():
                yield reply
            elif node in self._errors:
                yield rebuilt(error=self._errors[node])

    def failures(self) -> Iterator[tuple[int, str]]:
        return ((node, repr(error.reason)) for node, error in self._errors.items())

    def run_config(self) -> bytes:
        """The digest of the run's configuration, which a strategy learns only from its clients."""
        return max(self._run_configs, key=self._run_configs.__getitem__, default=b"")

    def _announce(self, names: list[str], run_config: bytes) -> bytes:
        base = _base.of_both(self._request, run_config)
        return self._server.announce(len(self._types), self._model_for_ranges(names), base)

    def _collect(self) -> None:
        server = self._server
        if server.lacks_holders():
            others = (node for node in self._grid.get_node_ids() if node not in self._types)
            self._ask("greet", dict.fromkeys(others, b""), self._greet)
        for node, difference in server.agree_on_layout().items():
            self._leave_out(node, _records.failure(difference))
        request = self._announce(self._order(), self.run_config())
        self._ask("upload", dict.fromkeys(self._ready, request), self._add)

    def _order(self) -> list[str]:
        """The names as a client has them. Apps that turn a record into a list rely on that."""
        if not self._ready:
            raise FederationError("no update arrived")
        return [str(name) for name in field(next(iter(self._ready.values())), "names", list)]

    def _check_trained(self, content: RecordDict) -> None:
        if not _records.has_fields(content):
            raise FederationError("it replied without encryption; add EncryptionMod to its app")
        for name, kind in (("key", str), ("names", list)):
            field(content, name, kind)
        self._run_configs[field(content, "run_config", bytes)] += 1

    def _meet(self, node: int, content: RecordDict) -> None:
        self._check_trained(content)
        weight, key = self._server.meet(node, field(content, "body", bytes)), self._weighted_by_key
        if key is not None and _records.metrics(content, key) != [weight]:
            raise FederationError(f"it is not weighted by {key!r}; tell EncryptionMod that key")
        if weight > 0:
            self._ready[node] = content

    def _add_early(self, node: int, content: RecordDict) -> None:
        self._check_trained(content)
        if not _records.has_field(content, "refusal"):
            self._add(node, content)
            self._ready[node] = content
        elif self._server.meet(node, field(content, "body", bytes)) > 0:
            raise FederationError(f"with fixed_weights, {field(content, 'refusal', str)[:500]!r}")

    def _greet(self, node: int, content: RecordDict) -> None:
        self._server.meet(node, field(content, "body", bytes))

    def _add(self, node: int, content: RecordDict) -> None:
        self._server.add(node, field(content, "body", bytes), _records.frames(content))

    def _note_endorsement(self, node: int, content: RecordDict) -> None:
        self._server.note_endorsement(node, field(content, "body", bytes))

    def _note_answer(self, node: int, content: RecordDict) -> None:
        self._server.note_answer(node, field(content, "body", bytes))

    def _open(self) -> _native.Model:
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
        start, absent = self._start, Array(np.empty(0))
        try:
            return _native.Model(
                _records.array_entry(name, start.get(name, absent)) for name in names
            )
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
