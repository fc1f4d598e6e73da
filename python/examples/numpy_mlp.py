"""A network with one hidden layer, in numpy alone.

ringfed run python/examples/numpy_mlp.py --out results/numpy
"""

import numpy as np
from numpy.typing import NDArray

import ringfed

Floats = NDArray[np.float32]
Model = dict[str, Floats]
Digits = tuple[Floats, NDArray[np.int64]]

HIDDEN, EPOCHS, BATCH, LEARNING_RATE = 64, 2, 32, 0.1


def standardised(images: NDArray[np.uint8], labels: NDArray[np.int64]) -> Digits:
    return ((images.reshape(-1, 784) / 255 - 0.1307) / 0.3081).astype(np.float32), labels


def new_model(rng: np.random.Generator) -> Model:
    return {
        "w1": rng.normal(0, 784**-0.5, (784, HIDDEN)).astype(np.float32),
        "b1": np.zeros(HIDDEN, np.float32),
        "w2": rng.normal(0, HIDDEN**-0.5, (HIDDEN, 10)).astype(np.float32),
        "b2": np.zeros(10, np.float32),
    }


def forward(model: Model, x: Floats) -> tuple[Floats, Floats]:
    """The hidden units and each class's probability."""
    hidden = np.maximum(x @ model["w1"] + model["b1"], 0)
    scores = hidden @ model["w2"] + model["b2"]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return hidden, odds / odds.sum(axis=1, keepdims=True)


def train(model: Model, x: Floats, y: NDArray[np.int64], rng: np.random.Generator) -> float:
    """Trains `model` in place, and returns the mean loss."""
    losses = []
    for _ in range(EPOCHS):
        for batch in np.array_split(rng.permutation(len(y)), max(1, len(y) // BATCH)):
            hidden, error = forward(model, x[batch])
            truth = np.arange(len(batch)), y[batch]
            losses.append(-np.log(error[truth] + 1e-12).mean())
            error[truth] -= 1
            error *= LEARNING_RATE / len(batch)
            back = (error @ model["w2"].T) * (hidden > 0)
            model["w2"] -= hidden.T @ error
            model["b2"] -= error.sum(axis=0)
            model["w1"] -= x[batch].T @ back
            model["b1"] -= back.sum(axis=0)
    return float(np.mean(losses))


def main() -> None:
    part = ringfed.partition()
    x, y = standardised(*ringfed.mnist_sample())
    rows = part.rows(y)
    x, y = x[rows], y[rows]
    test_x, test_y = standardised(*ringfed.mnist_sample("test"))
    rng = np.random.default_rng([part.seed, part.index])

    def evaluate(model: Model) -> dict[str, float]:
        return {"accuracy": float((forward(model, test_x)[1].argmax(axis=1) == test_y).mean())}

    with ringfed.Participant(new_model(rng), len(y), evaluate=evaluate) as participant:
        for round in participant:
            loss = train(round.model, x, y, rng)
            round.submit(round.model, {"loss": loss})


if __name__ == "__main__":
    main()
