"""The client's side: nothing that the app returns as arrays leaves it unencrypted."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from flwr.app import ArrayRecord, ConfigRecord, Context, Error, Message, MessageType, RecordDict

from .. import _logs, _native
from .._arrays import pack_items
from .._errors import ConfigError, FederationError, ModelError
from .._settings import whole_number
from . import _records
from ._records import field

Handler = Callable[[Message, Context], Message]
Folder = str | os.PathLike[str]

_FOLDER_KEY = "ringfed-folder"
# What the context keeps between the steps of a round.
_UPDATE, _WEIGHT, _KEYS = "ringfed.update", "ringfed.weight", "ringfed.keys"
_SEE_LOG = "see the client's own log"


class _Refusal(Exception):
    """Its text quotes nothing of the app's, so the server may read it."""


@dataclass(frozen=True, kw_only=True)
class EncryptionMod:
    """A mod that encrypts the arrays of each reply to a train message. List it first.

    It refuses to train for a server without `EncryptedAggregation`, and blocks arrays in other
    replies. The text of the app's errors stays in this client's log. Metrics are not encrypted.

    Args:
        folder: This client's provisioned folder, which pins the roster, or a function that gives
            it for a context. By default `ringfed-folder` in the node's config, if that is set.
        weighted_by_key: The metric that weighs the update. It must be the strategy's.
        clip: Clips values to the range, where the default is to sit the round out.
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
            return _records.reply_with_error(message, str(refusal))
        except Exception as error:
            _logs.logger.exception("a %s message failed", message.metadata.message_type)
            return _records.reply_with_error(message, f"{type(error).__name__}; {_SEE_LOG}")
        finally:
            _logs.flush()

    def _handle(self, message: Message, context: Context, call_next: Handler) -> Message:
        if message.metadata.message_type.partition(".")[0] != MessageType.TRAIN:
            return _without_arrays(message, call_next(message, context))
        if not _records.has_fields(message.content):
            raise _Refusal("this client trains only for a strategy in EncryptedAggregation")
        if message.content.config_records["ringfed"].get("step") == "train":
            return self._train(message, context, call_next)
        try:
            return Message(self._take_step(message.content, context), reply_to=message)
        except FederationError as error:
            raise _Refusal(error) from error

    def _train(self, message: Message, context: Context, call_next: Handler) -> Message:
        for key in (_UPDATE, _WEIGHT, _KEYS):
            context.state.pop(key, None)
        client = self._client(context, is_new=True)
        message.content = _records.without_fields(message.content)
        reply = call_next(message, context)
        if reply.has_error():
            return _without_arrays(message, reply)

        arrays = reply.content.array_records
        if len(arrays) != 1:
            raise _Refusal(f"a reply to train needs one ArrayRecord, and has {len(arrays)}")
        [(key, update)] = arrays.items()
        weight = self._weight(reply.content)
        introduction = client.introduce(context.node_id, _packed(update), weight)
        context.state[_UPDATE] = update
        context.state[_WEIGHT] = ConfigRecord({"weight": weight})
        _keep(client, context)
        rest = RecordDict({name: each for name, each in reply.content.items() if name != key})
        content = _records.with_fields(rest, body=introduction, key=key, names=list(update))
        return Message(content, reply_to=message)

    def _take_step(self, request: RecordDict, context: Context) -> RecordDict:
        step = field(request, "step", str)
        client = self._client(context, is_new=step == "greet")
        if step == "greet":
            return _records.with_fields(None, body=client.introduce(context.node_id, None, 0))
        body = field(request, "body", bytes)
        if step == "upload":
            # Two sums that both held this update could reveal another, so it goes only once.
            update = context.state.pop(_UPDATE, None)
            if not isinstance(update, ArrayRecord):
                raise _Refusal("there is no update to upload, or it has been uploaded already")
            weight = cast(int, context.state.pop(_WEIGHT)["weight"])
            try:
                upload, frames = client.upload(body, _packed(update), weight, self.clip)
            except ModelError as error:
                _logs.logger.error("%s", error)
                raise _Refusal(f"the update is out of range or does not fit; {_SEE_LOG}") from None
            return _records.with_frames(_records.with_fields(None, body=upload), frames)
        if step in ("endorse", "answer"):
            statement = client.hold(body, answer=step == "answer")
            _keep(client, context)
            return _records.with_fields(None, body=statement)
        raise _Refusal("the step is unknown; install the same ringfed everywhere")

    def _client(self, context: Context, is_new: bool) -> _native.Client:
        folder = self.folder(context) if callable(self.folder) else self.folder
        if self.folder is None and _FOLDER_KEY in context.node_config:
            folder = str(context.node_config[_FOLDER_KEY])
        if self.folder is not None or folder is not None:
            return _native.Client.pinned(os.fspath(cast(Folder, folder)))
        if is_new:
            return _native.Client.unpinned(None)
        if _KEYS not in context.state:
            raise _Refusal("this client has not trained in this round")
        return _native.Client.unpinned(cast(bytes, context.state[_KEYS]["state"]))

    def _weight(self, content: RecordDict) -> int:
        key = self.weighted_by_key
        weights = [metrics[key] for metrics in content.metric_records.values() if key in metrics]
        try:
            [weight] = weights
            return whole_number(key, weight)
        except (ValueError, ConfigError):
            raise _Refusal(f"a reply to train needs one metric {key!r}, a whole number") from None


def _packed(update: ArrayRecord) -> _native.Model:
    return pack_items((name, array.numpy()) for name, array in update.items())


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
