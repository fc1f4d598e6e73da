"""Encrypted aggregation for a Flower app, in place of SecAgg+.

    app = ClientApp(mods=[EncryptionMod()])         # the client app
    strategy = EncryptedAggregation(FedAvg())       # the server app

The server opens the weighted mean of a round's updates and each tensor's scale, and nothing else.
"""

try:
    import flwr.serverapp.strategy  # noqa: F401
except ImportError as error:
    raise ImportError("ringfed.flower needs Flower: pip install 'ringfed[flower]'") from error

from ._mod import EncryptionMod
from ._strategy import EncryptedAggregation

__all__ = ["EncryptedAggregation", "EncryptionMod"]
