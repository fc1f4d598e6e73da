"""The strategies inside and around `EncryptedAggregation`, none of which can have single updates.

Those inside are its attributes. Flower tells a strategy nothing of those around it, so they are
found among its callers.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from types import FrameType
from typing import Any, NoReturn

from flwr.app import ArrayRecord, Message, MetricRecord, RecordDict
from flwr.serverapp import strategy as strategies
from flwr.serverapp.strategy import Strategy

from .._errors import ConfigError, FederationError
from . import _records

Aggregate = tuple[ArrayRecord | None, MetricRecord | None]

# Inside, they would get the same mean from every client, and outside no arrays at all. Either way
# they would turn into FedAvg without a word.
_NEED_EACH_UPDATE = (
    strategies.Bulyan,
    strategies.DifferentialPrivacyServerSideAdaptiveClipping,
    strategies.DifferentialPrivacyServerSideFixedClipping,
    strategies.FedMedian,
    strategies.FedTrimmedAvg,
    strategies.FedXgbBagging,
    strategies.FedXgbCyclic,
    strategies.Krum,
    strategies.MultiKrum,
    strategies.QFedAvg,
)
_ADD_NOISE = (
    strategies.DifferentialPrivacyClientSideAdaptiveClipping,
    strategies.DifferentialPrivacyClientSideFixedClipping,
)


@dataclass(frozen=True)
class Callers:
    """Who is configuring a round."""

    # From the innermost to the outermost.
    strategies: list[Strategy]
    # The call of `start` that runs the rounds, unless the app has a loop of its own.
    loop: FrameType | None

    @classmethod
    def find(cls) -> "Callers":
        found, frame = [], inspect.currentframe()
        while frame is not None:
            name = frame.f_code.co_name
            if name in ("configure_train", "start"):
                if isinstance(caller := frame.f_locals.get("self"), Strategy):
                    found.append(caller)
                    if name == "start" and "num_rounds" in frame.f_locals:
                        return cls(found, frame)
            frame = frame.f_back
        return cls(found, None)


def nested(roots: Iterable[Strategy]) -> Iterator[Strategy]:
    """`roots`, and the strategies among their attributes at any depth."""
    waiting, seen = list(roots), set()
    while waiting:
        if id(strategy := waiting.pop()) not in seen:
            seen.add(id(strategy))
            yield strategy
            waiting += (each for each in vars(strategy).values() if isinstance(each, Strategy))


def refuse_single_updates(roots: Iterable[Strategy]) -> None:
    for strategy in nested(roots):
        if isinstance(strategy, _NEED_EACH_UPDATE):
            raise _needs_updates(strategy)


def adds_noise(roots: Iterable[Strategy]) -> bool:
    """Whether one of them adds noise that is sized for the mean of all who were selected."""
    return any(isinstance(strategy, _ADD_NOISE) for strategy in nested(roots))


def is_steady(roots: Iterable[Strategy], connected: int, selected: int) -> bool:
    """Whether FedAvg will go on sampling `selected` of `connected`.

    Code of the user's own may not. Nor does FedAvg when clients came while it was waiting.
    """
    found = list(nested(roots))
    packages = {
        str(getattr(each.configure_train, "__module__", "")).split(".")[0] for each in found
    }
    if not packages <= {"flwr", "ringfed"}:
        return False
    for each in found:
        if isinstance(each, strategies.FedAvg):
            usual = max(int(connected * each.fraction_train), each.min_train_nodes)
            return selected == usual
    return False


class ReplyGuard:
    """Catches a wrapper or subclass of the user's own that reads or replaces single updates.

    The replies reach it first, and would seem to hold no arrays, so that a loop over them would do
    nothing. For one call of its `aggregate_train`, each has a record that refuses to be read.
    """

    def __init__(self, outermost: Strategy, after: Callable[[list[Message]], None]) -> None:
        self._outermost, self._after = outermost, after
        self._own = vars(outermost).get("aggregate_train")
        self._keys: dict[int, str] = {}
        self._is_tripped = False
        vars(outermost)["aggregate_train"] = self._aggregate_train

    def remove(self) -> None:
        attributes = vars(self._outermost)
        if attributes.get("aggregate_train") == self._aggregate_train:
            del attributes["aggregate_train"]
            attributes.update({} if self._own is None else {"aggregate_train": self._own})

    def check(self, replies: list[Message]) -> None:
        """Takes the records out again, and refuses if one was read or replaced."""
        for reply in replies:
            if reply.has_content() and reply.metadata.src_node_id in self._keys:
                found = reply.content.pop(self._keys[reply.metadata.src_node_id], None)
                self._is_tripped |= not isinstance(found, _HiddenUpdate | None)
        if self._is_tripped:
            self._trip()

    def _aggregate_train(self, server_round: int, replies: Iterable[Message]) -> Aggregate:
        self.remove()
        replies = list(replies)
        for reply in replies:
            if reply.has_content():
                self._hide(reply)
        aggregate = self._outermost.aggregate_train(server_round, replies)
        if self._is_tripped:
            self._trip()
        self._after(replies)
        return aggregate

    def _hide(self, reply: Message) -> None:
        try:
            key = _records.field(reply.content, "key", str)
        except FederationError:
            return  # The round will leave it out.
        if key not in reply.content:
            self._keys[reply.metadata.src_node_id] = key
            reply.content = RecordDict({key: _HiddenUpdate(self._trip), **reply.content})

    def _trip(self) -> NoReturn:
        self._is_tripped = True
        raise _needs_updates(self._outermost, ", or a strategy in it,")


class _HiddenUpdate(ArrayRecord):
    """Stands where a client's arrays would be."""

    def __init__(self, refuse: Callable[[], NoReturn]) -> None:
        super().__init__()
        self.__dict__["_refuse"] = refuse

    def _touch(self, *_: Any) -> NoReturn:
        refuse: Callable[[], NoReturn] = self.__dict__["_refuse"]
        refuse()

    __getitem__ = __setitem__ = __iter__ = __len__ = __contains__ = keys = values = items = _touch

    def count_bytes(self) -> int:
        """Measuring the traffic is harmless."""
        return 0

    def __deepcopy__(self, _: object) -> "_HiddenUpdate":
        return self

    def __reduce__(self) -> tuple[type[ArrayRecord], tuple[()]]:
        """A wrapper may store the replies."""
        return ArrayRecord, ()


def _needs_updates(strategy: Strategy, others: str = "") -> ConfigError:
    return ConfigError(
        f"{type(strategy).__name__}{others} needs each client's own update, which encryption "
        "hides. Use a strategy that needs only their weighted mean, inside EncryptedAggregation. "
        "For differential privacy, use client-side clipping: "
        "DifferentialPrivacyClientSideFixedClipping in the server app, and "
        "mods=[EncryptionMod(), fixedclipping_mod] in the client app, or their adaptive twins"
    )
