"""The client's side: nothing that the app returns as arrays leaves it unencrypted."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import cast

from flwr.app import ArrayRecord, ConfigRecord, Context, Error, Message, MessageType, RecordDict

from .. import _logs, _native
from .._errors import FederationError, ModelError
from . import _base, _records, _waiting
from ._records import field
from ._waiting import Update

Handler = Callable[[Message, Context], Message]
Folder = str | os.PathLike[str]

_FOLDER_KEY = "ringfed-folder"
_KEYS = "ringfed.keys"
_SEE_LOG = "see the client's own log"


class _Refusal(Exception):
    """Its text quotes nothing of the app's, so the server may read it."""


@dataclass(frozen=True)
class _Start:
    """What is noted of a train message before the app can change it."""

    announcement: bytes | None
    protocol: int
    sent: ArrayRecord
    base: bytes


@dataclass(frozen=True, kw_only=True)
class EncryptionMod:
    """A mod that encrypts the arrays of each reply to a train message. List it first.

    It refuses to train for a server without `EncryptedAggregation`, and blocks arrays in other
    replies. The text of the app's errors stays in this client's log. Metrics are not encrypted.

    Args:
        folder: This client's provisioned folder, which pins the roster, or a function that gives
            it for a context. By default `ringfed-folder` in the node's config, if that is set.
        weighted_by_key: The metric that weighs the update. It must be the strategy's.
        clip: Clips values to a range that is a number, where the default is to sit the round out.
            That changes the model, so it is not for one whose values are rightly large.
    """

    folder: Folder | Callable[[Context], Folder] | None = None
    weighted_by_key: str = "num-examples"
    clip: bool = False

    def __call__(self, message: Message, context: Context, call_next: Handler) -> Message:
        # Flower sends the text of an exception to the server, and that may quote arrays.
        try:
            return self._handle(message, context, call_next)
        except _Refusal as refusal:
            _logs.logger.error("%s", refusal)
            reason = str(refusal)
        except Exception as error:
            _logs.logger.exception("a %s message failed", message.metadata.message_type)
            reason = f"{type(error).__name__}; {_SEE_LOG}"
        finally:
            _logs.flush()
        return Message(_records.failure(reason), reply_to=message)

    def _handle(self, message: Message, context: Context, call_next: Handler) -> Message:
        if message.metadata.message_type.partition(".")[0] != MessageType.TRAIN:
            return _without_arrays(message, call_next(message, context))
        request = message.content
        if not _records.has_fields(request):
            raise _Refusal("this client trains only for a strategy in EncryptedAggregation")
        with _refusing():
            step = field(request, "step", str)
            if step != "train":
                return Message(self._take_step(step, request, context), reply_to=message)
            protocol = _records.protocol(request)
            announcement = None
            if _records.has_field(request, "body"):
                announcement = field(request, "body", bytes)

        client = self._client(context, is_new=announcement is None)
        _waiting.take(context)
        client.discard()
        run_config, base, sent = _base.of_config(context.run_config), _base.UNCHECKED, ArrayRecord()
        if client.is_pinned():
            base = client.base(_base.of_request(message), run_config)
        # What a pinned client takes differences from must not be the server's to choose.
        if client.is_pinned() or protocol == 2:
            sent = _base.copied(_base.model_in(message))
        message.content = _records.without_fields(request)
        reply = call_next(message, context)
        if reply.has_error():
            return _without_arrays(message, reply)
        with _refusing():
            start = _Start(announcement, protocol, sent, base)
            content = self._protect(reply.content, client, start, context)
        _records.add_field(content, "run_config", run_config)
        _records.add_field(content, "protocol", protocol)
        return Message(content, reply_to=message)

    def _protect(
        self, trained: RecordDict, client: _native.Client, start: _Start, context: Context
    ) -> RecordDict:
        """The app's reply without its arrays, which wait until they are asked for."""
        keys = [key for key, record in trained.items() if isinstance(record, ArrayRecord)]
        if len(keys) != 1:
            raise _Refusal(f"a reply to train needs one ArrayRecord, and has {len(keys)}")
        arrays, weight = cast(ArrayRecord, trained[keys[0]]), self._weight(trained)
        rest = RecordDict({key: record for key, record in trained.items() if key not in keys})
        reply = partial(_records.with_fields, rest, key=keys[0], names=list(arrays))
        update = Update((arrays, start.sent), weight, start.base)
        models = _waiting.pack(arrays, start.sent)
        if start.announcement is not None:
            try:
                upload, frames = self._upload(client, start.announcement, update, models, context)
                return _records.with_frames(reply(body=upload), frames)
            except (_Refusal, FederationError) as refusal:
                # The server may have an earlier weight, layout or keys, so it gets the new ones.
                reply = partial(reply, refusal=str(refusal))
        introduction = client.introduce(context.node_id, models[0], weight)
        # Protocol 2 announces again if all have refused.
        if weight > 0 and (start.announcement is None or start.protocol == 2):
            _waiting.put(context, client, update, client.keep(models))
        _keep(client, context)
        return reply(body=introduction)

    def _take_step(self, step: str, request: RecordDict, context: Context) -> RecordDict:
        client, body = self._client(context, is_new=False), field(request, "body", bytes)
        if step == "greet":
            return _records.with_fields(None, body=client.introduce(context.node_id, None, 0))
        if step in ("measure", "upload"):
            # Two sums that both held this update could reveal another, so it goes only once.
            if (update := _waiting.take(context)) is None:
                raise _Refusal("there is no update to upload, or it has been uploaded already")
            upload, frames = self._upload(client, body, update, update.packed(), context)
            return _records.with_frames(_records.with_fields(None, body=upload), frames)
        if step in ("endorse", "answer"):
            statement = client.endorse(body) if step == "endorse" else client.answer(body)
            _keep(client, context)
            return _records.with_fields(None, body=statement)
        raise _Refusal("the step is unknown; install the same ringfed everywhere")

    def _upload(
        self,
        client: _native.Client,
        request: bytes,
        update: Update,
        models: tuple[_native.Model, _native.Model] | None,
        context: Context,
    ) -> tuple[bytes, bytes]:
        """Uploads the update, or else its scales, after which it waits on."""
        terms = update.weight, update.base, self.clip
        try:
            upload, frames, ticket = client.upload(request, models, update.ticket, terms)
        except ModelError as error:
            _logs.logger.error("%s", error)
            raise _Refusal(f"the update is out of range or does not fit; {_SEE_LOG}") from None
        if ticket is not None:
            _waiting.put(context, client, update, ticket)
        return upload, frames

    def _client(self, context: Context, is_new: bool) -> _native.Client:
        if self.folder is not None:
            folder = self.folder(context) if callable(self.folder) else self.folder
            return _native.Client.pinned(os.fspath(folder))
        if _FOLDER_KEY in context.node_config:
            return _native.Client.pinned(str(context.node_config[_FOLDER_KEY]))
        state = None if is_new or _KEYS not in context.state else context.state[_KEYS]["state"]
        return _native.Client.unpinned(cast(bytes | None, state), _waiting.shelf(context))

    def _weight(self, content: RecordDict) -> int:
        key = self.weighted_by_key
        if (weight := _records.weight(content, key)) is None:
            raise _Refusal(f"a reply to train needs one metric {key!r}, a whole number")
        return weight


@contextmanager
def _refusing() -> Iterator[None]:
    """For code that is not the app's, whose `FederationError` is about the server's request."""
    try:
        yield
    except FederationError as error:
        raise _Refusal(error) from error


def _keep(client: _native.Client, context: Context) -> None:
    if (state := client.state()) is not None:
        context.state[_KEYS] = ConfigRecord({"state": state})


def _without_arrays(message: Message, reply: Message) -> Message:
    if reply.has_error():
        _logs.logger.error("the app replied with an error: %s", reply.error.reason)
        return Message(Error(reply.error.code, f"ringfed: {_SEE_LOG}"), reply_to=message)
    if any(reply.content.array_records.values()):
        raise _Refusal("arrays leave this client only encrypted, in reply to a train message")
    return reply
