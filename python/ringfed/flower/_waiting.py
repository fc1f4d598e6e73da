"""An update between the steps of a round.

It waits in a private file, and the context holds only its ticket: a SuperNode gives up on saving a
context after five seconds.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from flwr.app import ArrayRecord, ConfigRecord, Context

from .. import _native
from . import _base, _records

Ticket = tuple[bytes, bytes | None]

_UPDATE, _SENT, _TERMS = "ringfed.update", "ringfed.sent", "ringfed.terms"


@dataclass(frozen=True)
class Update:
    """What the app returned, and the model that it was sent. Both are absent while in the file."""

    records: tuple[ArrayRecord, ArrayRecord] | None
    weight: int
    base: bytes
    ticket: Ticket | None = None

    def packed(self) -> tuple[_native.Model, _native.Model] | None:
        return None if self.records is None else pack(*self.records)


def pack(arrays: ArrayRecord, sent: ArrayRecord) -> tuple[_native.Model, _native.Model]:
    entries = (_records.array_entry(name, array) for name, array in arrays.items())
    return _native.Model(entries), _base.packed(sent)


def shelf(context: Context) -> tuple[str, str] | None:
    """The folder for the file of a client that has none of its own, and how its name starts."""
    # On Ray any machine may take the next step, and only the context gets there.
    ray = sys.modules.get("ray")
    if ray and ray.is_initialized() and ray.get_runtime_context().get_actor_id():
        return None
    home = Path(os.environ.get("FLWR_HOME") or Path.home() / ".flwr")
    return str(home / "ringfed"), f"{context.run_id}-{context.node_id}-"


def put(context: Context, client: _native.Client, update: Update, ticket: Ticket) -> None:
    terms = ConfigRecord({"weight": update.weight, "base": update.base, "ticket": ticket[0]})
    if ticket[1] is not None:
        terms["measured"] = ticket[1]
    context.state[_TERMS] = terms
    if update.records is not None and not client.has_shelf():
        context.state[_UPDATE], context.state[_SENT] = update.records


def take(context: Context) -> Update | None:
    """Removes it from the context. Release 1 kept the arrays there too."""
    arrays, sent = context.state.pop(_UPDATE, None), context.state.pop(_SENT, ArrayRecord())
    if (terms := cast(dict[str, Any] | None, context.state.pop(_TERMS, None))) is None:
        return None
    records = (arrays, cast(ArrayRecord, sent)) if isinstance(arrays, ArrayRecord) else None
    ticket = terms["ticket"], terms.get("measured")
    return Update(records, terms["weight"], terms["base"], ticket)
