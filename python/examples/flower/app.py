"""An ordinary Flower app on the MNIST sample. The two lines marked `# encrypted` protect it."""

from functools import cache
from typing import Any, Literal

import numpy as np
from flwr.app import ArrayRecord, Context, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from flwr.serverapp import Grid, ServerApp
from flwr.serverapp.strategy import FedAvg
from numpy.typing import NDArray

import ringfed
from ringfed.flower import EncryptedAggregation, EncryptionMod

Array = NDArray[Any]

client = ClientApp(mods=[EncryptionMod()])  # encrypted
server = ServerApp()


@client.train()
def train(message: Message, context: Context) -> Message:
    weights = message.content.array_records["arrays"].to_numpy_ndarrays()
    x, y = own_digits(context)
    metrics = MetricRecord({"loss": descend(weights, x, y), "num-examples": len(y)})
    content = RecordDict({"arrays": ArrayRecord(weights), "metrics": metrics})
    return Message(content, reply_to=message)


@server.main()
def main(grid: Grid, context: Context) -> None:
    config = context.run_config
    folder = str(config["folder"]) or None
    fedavg = FedAvg(fraction_evaluate=0, min_train_nodes=int(config["clients"]))
    strategy = EncryptedAggregation(fedavg, folder=folder)  # encrypted
    start = ArrayRecord(new_weights(int(config["hidden"])))
    strategy.start(grid, start, int(config["rounds"]), evaluate_fn=evaluate)


def evaluate(server_round: int, arrays: ArrayRecord) -> MetricRecord:
    w1, w2 = arrays.to_numpy_ndarrays()
    x, y = digits("test")
    return MetricRecord({"accuracy": float(np.mean((np.tanh(x @ w1) @ w2).argmax(axis=1) == y))})


def new_weights(hidden: int) -> list[Array]:
    rng = np.random.default_rng(0)
    shapes = [(784, hidden), (hidden, 10)]
    return [rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes]


def descend(weights: list[Array], x: Array, y: Array, steps: int = 5, rate: float = 0.2) -> float:
    """Gradient descent on the cross-entropy, in place. Returns the last loss."""
    w1, w2 = weights
    targets = np.eye(10, dtype=np.float32)[y]
    for _ in range(steps):
        hidden = np.tanh(x @ w1)
        odds = np.exp(hidden @ w2)
        chances = odds / odds.sum(axis=1, keepdims=True)
        error = (chances - targets) * (rate / len(y))
        w1 -= x.T @ (error @ w2.T * (1 - hidden**2))
        w2 -= hidden.T @ error
    return float(-np.log(chances[targets == 1]).mean())


def own_digits(context: Context) -> tuple[Array, Array]:
    x, y = digits("train")
    parts = ringfed.dirichlet_partition(y, int(context.node_config["num-partitions"]), alpha=1.0)
    rows = parts[int(context.node_config["partition-id"])]
    return x[rows], y[rows]


@cache
def digits(split: Literal["train", "test"]) -> tuple[Array, Array]:
    images, labels = ringfed.mnist_sample(split)
    return (images.reshape(-1, 784).astype(np.float32) / 255 - 0.1307) / 0.3081, labels
