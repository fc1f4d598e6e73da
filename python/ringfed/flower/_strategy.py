"""The server's side: a strategy that is shown the mean, where it would have seen each update."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from logging import ERROR, INFO, WARNING
from typing import Literal

from flwr.app import ArrayRecord, ConfigRecord, Message, MetricRecord
from flwr.common import log
from flwr.serverapp import Grid
from flwr.serverapp import strategy as strategies
from flwr.serverapp.strategy import Strategy

from .. import _logs, _native
from .._errors import ConfigError
from .._settings import assignments, seconds
from . import _base, _nesting, _records, _variances
from ._nesting import Aggregate, Callers, ReplyGuard
from ._round import EncryptedRound
from ._run import Run


class EncryptedAggregation(Strategy):
    """Wraps a strategy that needs only the weighted mean of the updates, such as FedAvg or FedAdam.

    `strategy.aggregate_train` gets each surviving client's reply with the mean in place of that
    client's arrays, and an error for each other client. After a round that fails it is not called,
    and the model stays as it was. If every round fails, `start` raises `FederationError`.

    Args:
        strategy: Selects the clients, configures them and turns the mean into the next model.
        folder: The coordinator's provisioned folder, which pins the roster. The roster then fixes
            the six settings below.
        min_participants: The fewest updates in a sum. By default half of those selected, and at
            least 3 where there are that many. Clients that leave do not lower it.
        key_holders: How many clients hold key shares. By default all, up to 7.
        threshold: How many of them open a sum. By default two thirds, rounded up. Clients that
            leave or fail do not lower it.
        range: By default "auto", for floats of any size. With a number they must lie within plus
            and minus that, widened for a tensor that comes near it in the current model.
        wire_bits: Bits in each encrypted word; 32 by default. Each one more halves the error.
        protocol: By default 2 in each round whose clients all speak it. Protocol 1 takes fewer
            steps, but is not exact and needs a `range`, which is then 64 by default.
        fixed_weights: Says that a client's weight is the same in every round, which saves a step
            in protocol 1. There, one whose weight does change sits that round out.
        timeout: The longest wait, in seconds, in each step after training.

    Raises:
        ConfigError: A setting, the folder or the strategy cannot be used. The first round raises
            it for a wrapper or subclass that needs single updates, or a sample that is too small.
    """

    def __init__(
        self,
        strategy: Strategy,
        *,
        folder: str | os.PathLike[str] | None = None,
        min_participants: int | None = None,
        key_holders: int | None = None,
        threshold: int | None = None,
        range: float | Literal["auto"] | None = None,
        wire_bits: int | None = None,
        protocol: Literal[1, 2] | None = None,
        fixed_weights: bool = False,
        timeout: float = 600,
    ) -> None:
        if not isinstance(strategy, Strategy):
            raise TypeError("strategy must be an instance of flwr.serverapp.strategy.Strategy")
        self.strategy = strategy
        _nesting.refuse_single_updates([strategy])
        self._weighted_by_key = None
        inner: object = strategy
        while isinstance(inner, Strategy):
            self._weighted_by_key = getattr(inner, "weighted_by_key", self._weighted_by_key)
            inner = getattr(inner, "strategy", None)
        if protocol not in (None, 1, 2):
            raise ConfigError(f"protocol is {protocol!r}, but must be 1 or 2")
        if protocol == 1 and range == "auto":
            raise ConfigError('range="auto" needs protocol 2; give a number, or leave protocol out')
        settings = {
            "federation.min_participants": min_participants,
            "crypto.key_holders": key_holders,
            "crypto.threshold": threshold,
            "crypto.range": range,
            "crypto.wire_bits": wire_bits,
        }
        self._folder = None if folder is None else os.fspath(folder)
        self._server = _native.Server(
            self._folder,
            assignments(settings),
            bool(fixed_weights),
            self._weighted_by_key,
            protocol,
        )
        self._timeout = seconds("timeout", timeout)
        self._round: EncryptedRound | None = None
        self._run = Run(None)
        self._guard: ReplyGuard | None = None
        self._has_warned_of_variance = False

    def summary(self) -> None:
        roster = f"pinned in {self._folder}" if self._folder else "made by this server"
        log(INFO, "\t├──> Encrypted aggregation: one-time keys, with a roster %s", roster)
        self.strategy.summary()

    def configure_train(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        callers = Callers.find()
        around = [self, *callers.strategies]
        _nesting.refuse_single_updates(around)
        if callers.loop is not self._run.loop:
            self._run = Run(callers.loop)
        self._run.begin_round(server_round)
        self._round = None

        messages = list(self.strategy.configure_train(server_round, arrays, config, grid))
        if messages:
            connected = set(grid.get_node_ids())
            # A pinned client that is sent anything else stays out.
            sent = _base.common_model(messages if self._folder is None else messages[:1])
            model = _base.packed(arrays)
            body = self._server.begin(
                connected,
                {message.metadata.dst_node_id for message in messages},
                model,
                model if sent is arrays else _base.packed(sent),
                _base.UNCHECKED if self._folder is None else _base.of_request(messages[0]),
                _nesting.is_steady(around, len(connected), len(messages)),
                _nesting.adds_noise(around),
            )
            fields: dict[str, int | bytes] = {"protocol": self._server.protocol()}
            if body is not None:
                fields["body"] = body
            for message in messages:
                message.content = _records.with_fields(message.content, step="train", **fields)
            self._round = EncryptedRound(
                self._server, grid, messages, self._weighted_by_key, self._timeout
            )
        self._guard_replies(around[-1], server_round)
        return messages

    def aggregate_train(
        self, server_round: int, replies: Iterable[Message]
    ) -> tuple[ArrayRecord | None, MetricRecord | None]:
        round, self._round, replies = self._round, None, list(replies)
        if self._guard is not None:
            self._guard.check(replies)
        aggregate = (None, None) if round is None else self._aggregate(server_round, round, replies)
        self._run.end_round()
        return aggregate

    def configure_evaluate(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        return self.strategy.configure_evaluate(server_round, arrays, config, grid)

    def aggregate_evaluate(
        self, server_round: int, replies: Iterable[Message]
    ) -> MetricRecord | None:
        return self.strategy.aggregate_evaluate(server_round, replies)

    def _guard_replies(self, outermost: Strategy, server_round: int) -> None:
        """Watches whoever gets this round's replies before `aggregate_train` does."""
        if self._guard is not None:
            self._guard.remove()
        is_first = outermost is self and _uses(self, EncryptedAggregation)
        after = partial(self._end_if_skipped, server_round)
        self._guard = None if is_first else ReplyGuard(outermost, after)

    def _end_if_skipped(self, server_round: int, replies: list[Message]) -> None:
        """Flower's wrappers for differential privacy skip a round in which any client fails."""
        if self._round is not None:
            self._round = None
            failed = (reply for reply in replies if reply.has_error())
            failures = {each.metadata.src_node_id: f"{each.error.reason!r:.500}" for each in failed}
            self._abandon(server_round, "an outer strategy did not aggregate", failures)
        self._run.end_round()

    def _aggregate(
        self, server_round: int, round: EncryptedRound, replies: list[Message]
    ) -> Aggregate:
        try:
            outcome = round.finish(replies)
        finally:
            _logs.flush()
        if outcome.mean is None:
            self._abandon(server_round, str(outcome.reason), outcome.failures)
            return None, None
        self._run.commit()
        mean = round.as_record(outcome.mean, outcome.contributors[0])
        # FedAvg would average copies of the mean, which takes time and turns integers into floats.
        is_fedavg = _uses(self.strategy, strategies.FedAvg)
        shown = list(round.replies_with(ArrayRecord() if is_fedavg else mean, outcome, replies))
        arrays, metrics = self.strategy.aggregate_train(server_round, shown)
        if is_fedavg:
            return mean, metrics
        if arrays is not None and not self._has_warned_of_variance:
            self._warn_of_variance(mean, arrays)
        return arrays, metrics

    def _abandon(self, server_round: int, reason: str, failures: Mapping[int, str]) -> None:
        log(ERROR, "aggregate_train: round %d is abandoned: %s", server_round, reason)
        for node, failure in failures.items():
            log(ERROR, "\t> node %d: %s", node, failure)
        self._run.abandon(reason, failures.values())

    def _warn_of_variance(self, mean: ArrayRecord, stepped: ArrayRecord) -> None:
        if name := _variances.turned_negative(mean, stepped):
            self._has_warned_of_variance = True
            log(
                WARNING,
                "aggregate_train: %s made the variance %r negative, so the model will give NaN. "
                "Keep the plain mean for running statistics, or use GroupNorm or LayerNorm",
                type(self.strategy).__name__,
                name,
            )


def _uses(strategy: Strategy, kind: type[Strategy]) -> bool:
    """Whether `strategy` aggregates as `kind` does, with no override in its class or itself."""
    return getattr(strategy.aggregate_train, "__func__", None) is kind.aggregate_train
