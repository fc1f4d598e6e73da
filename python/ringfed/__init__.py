"""Federated learning in which the aggregator never sees an update.

    with ringfed.Participant(model, examples=len(labels), folder="north") as participant:
        for round in participant:
            round.submit(train(round.model))

`run` starts a federation of such scripts on one machine. `ringfed.flower` protects a Flower app.
"""

from ._data import Partition, dirichlet_partition, mnist_sample, partition
from ._errors import ConfigError, Error, FederationError, ModelError, StorageError
from ._local import run
from ._native import __version__
from ._participant import Participant, Round

__all__ = [
    "ConfigError",
    "Error",
    "FederationError",
    "ModelError",
    "Participant",
    "Partition",
    "Round",
    "StorageError",
    "__version__",
    "dirichlet_partition",
    "mnist_sample",
    "partition",
    "run",
]
