"""The server's side: a strategy that is shown the mean, where it would have seen each update."""

import os
from collections.abc import Iterable
from logging import ERROR, INFO

from flwr.app import ArrayRecord, ConfigRecord, Message, MetricRecord
from flwr.common import log
from flwr.serverapp import Grid
from flwr.serverapp import strategy as strategies
from flwr.serverapp.strategy import Strategy

from .. import _logs, _native
from .._errors import ConfigError
from .._settings import assignments, seconds
from ._round import EncryptedRound

# They would see the same mean from every client, and so turn into FedAvg without a word.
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


class EncryptedAggregation(Strategy):
    """Wraps a strategy that needs only the weighted mean of the updates, such as FedAvg or FedAdam.

    `strategy.aggregate_train` gets each surviving client's reply with the mean in place of that
    client's arrays, and an error for each other client. After a round that fails it is not called,
    and the model stays as it was.

    Args:
        strategy: Selects the clients, configures them and turns the mean into the next model.
        folder: The coordinator's provisioned folder, which pins the roster. The roster then fixes
            the five settings below.
        min_participants: The fewest updates in a sum. By default half of those selected, and at
            least 3 where there are that many.
        key_holders: How many clients hold key shares. By default all, up to 7.
        threshold: How many of them open a sum. By default two thirds, rounded up.
        range: Floats must lie within plus and minus this; 64 by default. It is widened for a
            tensor that comes near it in the current model.
        wire_bits: Bits in each encrypted word; 32 by default. Each one more halves the error.
        fixed_weights: Says that a client's weight is the same in every round. A client that has
            trained once then uploads with its reply, which saves a message to each. One whose
            weight does change sits that round out.
        timeout: The longest wait, in seconds, in each step after training.

    Raises:
        ConfigError: A setting, the folder or the strategy cannot be used.
    """

    def __init__(
        self,
        strategy: Strategy,
        *,
        folder: str | os.PathLike[str] | None = None,
        min_participants: int | None = None,
        key_holders: int | None = None,
        threshold: int | None = None,
        range: float | None = None,
        wire_bits: int | None = None,
        fixed_weights: bool = False,
        timeout: float = 600,
    ) -> None:
        if not isinstance(strategy, Strategy):
            raise TypeError("strategy must be an instance of flwr.serverapp.strategy.Strategy")
        self.strategy = strategy
        self._weighted_by_key = None
        inner: object = strategy
        while isinstance(inner, Strategy):
            if isinstance(inner, _NEED_EACH_UPDATE):
                raise ConfigError(
                    f"{type(inner).__name__} needs each client's own update, which encryption "
                    "hides; use a strategy that needs only their weighted mean"
                )
            self._weighted_by_key = getattr(inner, "weighted_by_key", self._weighted_by_key)
            inner = getattr(inner, "strategy", None)
        settings = {
            "federation.min_participants": min_participants,
            "crypto.key_holders": key_holders,
            "crypto.threshold": threshold,
            "crypto.range": range,
            "crypto.wire_bits": wire_bits,
        }
        self._folder = None if folder is None else os.fspath(folder)
        self._server = _native.Server(
            self._folder, assignments(settings), bool(fixed_weights), self._weighted_by_key
        )
        self._timeout = seconds("timeout", timeout)
        self._round: EncryptedRound | None = None

    def summary(self) -> None:
        roster = f"pinned in {self._folder}" if self._folder else "made by this server"
        log(INFO, "\t├──> Encrypted aggregation: one-time keys, with a roster %s", roster)
        self.strategy.summary()

    def configure_train(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        messages = list(self.strategy.configure_train(server_round, arrays, config, grid))
        if not messages:
            self._round = None
            return messages
        is_pinned = self._folder is not None
        self._round = EncryptedRound(
            self._server, grid, arrays, messages, self._weighted_by_key, self._timeout, is_pinned
        )
        return messages

    def aggregate_train(
        self, server_round: int, replies: Iterable[Message]
    ) -> tuple[ArrayRecord | None, MetricRecord | None]:
        round, self._round = self._round, None
        if round is None:
            return None, None
        replies = list(replies)
        try:
            outcome = round.finish(replies)
        finally:
            _logs.flush()
        if outcome.mean is None:
            log(ERROR, "aggregate_train: round %d is abandoned: %s", server_round, outcome.reason)
            for node, reason in outcome.failures.items():
                log(ERROR, "\t> node %d: %s", node, reason)
            return None, None
        mean = round.as_record(outcome.mean, outcome.contributors[0])
        # FedAvg would average copies of the mean, which takes time and turns integers into floats.
        is_fedavg = type(self.strategy).aggregate_train is strategies.FedAvg.aggregate_train
        shown = list(round.replies_with(ArrayRecord() if is_fedavg else mean, outcome, replies))
        arrays, metrics = self.strategy.aggregate_train(server_round, shown)
        return (mean if is_fedavg else arrays), metrics

    def configure_evaluate(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        return self.strategy.configure_evaluate(server_round, arrays, config, grid)

    def aggregate_evaluate(
        self, server_round: int, replies: Iterable[Message]
    ) -> MetricRecord | None:
        return self.strategy.aggregate_evaluate(server_round, replies)
