"""A convolutional network with BatchNorm, in PyTorch.

ringfed run python/examples/torch_cnn.py --out results/torch
"""

from typing import Literal

import torch
from torch import nn

import ringfed

BATCH, LEARNING_RATE = 32, 0.05


def load(split: Literal["train", "test"]) -> tuple[torch.Tensor, torch.Tensor]:
    images, labels = ringfed.mnist_sample(split)
    return torch.from_numpy(images).unsqueeze(1) / 255, torch.from_numpy(labels)


def new_network() -> nn.Module:
    def block(inputs: int, outputs: int) -> nn.Module:
        convolution = nn.Conv2d(inputs, outputs, 3, padding=1)
        return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(), nn.MaxPool2d(2))

    return nn.Sequential(block(1, 8), block(8, 16), nn.Flatten(), nn.Linear(16 * 7 * 7, 10))


def train(network: nn.Module, x: torch.Tensor, y: torch.Tensor) -> float:
    """One pass over the examples. Returns the mean loss."""
    network.train()
    optimizer = torch.optim.SGD(network.parameters(), lr=LEARNING_RATE)
    total = 0.0
    for batch in torch.randperm(len(y)).chunk(max(1, len(y) // BATCH)):
        optimizer.zero_grad()
        loss = nn.functional.cross_entropy(network(x[batch]), y[batch])
        torch.autograd.backward(loss)
        optimizer.step()
        total += loss.item() * len(batch)
    return total / len(y)


def main() -> None:
    part = ringfed.partition()
    torch.manual_seed(part.seed + part.index)
    x, y = load("train")
    rows = part.rows(y.numpy())
    x, y = x[rows], y[rows]
    test_x, test_y = load("test")
    network = new_network()

    def evaluate(state: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
        network.load_state_dict(state)
        with torch.no_grad():
            return {"accuracy": (network.eval()(test_x).argmax(dim=1) == test_y).float().mean()}

    # All copies have the same test set, so one of them scores the shared model.
    scorer = evaluate if part.index == 0 else None
    with ringfed.Participant(network.state_dict(), len(y), evaluate=scorer) as participant:
        for round in participant:
            network.load_state_dict(round.model)
            loss = train(network, x, y)
            round.submit(network.state_dict(), {"loss": loss})


if __name__ == "__main__":
    main()
