"""Notices a run in which no round commits, from which Flower would return as if it had trained."""

from collections import Counter
from collections.abc import Iterable
from types import FrameType

from .._errors import FederationError

_REASONS_SHOWN = 3


class Run:
    """The rounds of one call of a strategy's `start`, which is `loop`."""

    def __init__(self, loop: FrameType | None) -> None:
        self.loop = loop
        self._length = None if loop is None else loop.f_locals["num_rounds"]
        self._rounds: set[int] = set()
        self._has_committed = False
        self._of_rounds: Counter[str] = Counter()
        self._of_clients: Counter[str] = Counter()

    def begin_round(self, server_round: int) -> None:
        self._rounds.add(server_round)

    def commit(self) -> None:
        self._has_committed = True

    def abandon(self, reason: str, of_clients: Iterable[str]) -> None:
        if not self._has_committed:
            self._of_rounds[reason] += 1
            self._of_clients.update(of_clients)

    def end_round(self) -> None:
        """Raises if that was the last, and none committed. A run need not train at all, though."""
        if len(self._rounds) != self._length:
            return
        self.loop = self._length = None  # The frame holds the run's models.
        if self._of_rounds and not self._has_committed:
            reasons = _commonest(self._of_rounds)
            if self._of_clients:
                reasons += f". Clients failed: {_commonest(self._of_clients)}"
            raise FederationError(f"no round committed, so nothing was trained: {reasons}")


def _commonest(reasons: Counter[str]) -> str:
    counted = reasons.most_common(_REASONS_SHOWN)
    return "; ".join(
        reason if count == 1 else f"{reason} ({count} times)" for reason, count in counted
    )
