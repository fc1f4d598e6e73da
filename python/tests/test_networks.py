"""What networks compute after rounds that left them, or parts of them, unchanged."""

import copy

import numpy as np
import pytest
import timm
import torch
from conftest import weighted_mean

SCHEMES = ["one-time-key", "public-key", "plaintext"]
PROTOCOLS = ["--protocol=1", "--protocol=2"]


def untrained(federation, model):
    """The model after all rounds, in each of which every site submits what it was given."""

    def site(index):
        with federation.join(index, model, 100 + 37 * index, timeout=300) as participant:
            for round in participant:
                round.submit(round.model)
            return participant.model

    return federation.each(site)[0]


def attend(model, tokens):
    scores = tokens @ model["project"] @ tokens.T
    scores = np.where(model["mask"] == 0, -np.inf, scores)
    scores += (1 - model["padding"]) * np.finfo(np.float32).min
    weights = np.exp(scores - scores.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True) @ tokens


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_causal_mask_still_hides_the_future(federation, scheme, protocol):
    random = np.random.default_rng(0)
    model = {
        "project": random.normal(0, 0.3, (8, 8)).astype(np.float32),
        "mask": np.tril(np.ones((64, 64), np.float32)),
        "padding": np.ones(64, np.float32),
    }
    sites = federation(3, protocol, f"crypto.scheme={scheme}", "federation.rounds=3")
    final = untrained(sites, model)
    tokens = random.normal(size=(64, 8))
    other_ending = np.concatenate([tokens[:32], random.normal(size=(32, 8))])
    assert np.array_equal(attend(final, tokens)[:32], attend(final, other_ending)[:32])
    np.testing.assert_allclose(attend(final, tokens), attend(model, tokens), atol=1e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_variance_goes_below_zero_beside_a_large_one(federation, scheme):
    variance = np.concatenate([np.zeros(512), np.logspace(-12, 4, 512)]).astype(np.float32)
    sites = federation(3, "--protocol=1", f"crypto.scheme={scheme}", "federation.rounds=5")
    final = untrained(sites, {"running_var": variance})["running_var"]
    assert not final[:512].any() and final.min() == 0
    np.testing.assert_allclose(final, variance, rtol=1e-6, atol=1e-2)


def test_under_protocol_1_a_pretrained_resnet_sees_the_same_after_twenty_rounds(federation):
    network = timm.create_model("resnet18.a1_in1k", pretrained=True).eval()
    torch.manual_seed(0)
    images = torch.nn.functional.interpolate(torch.randn(16, 3, 8, 8), 128, mode="bicubic")
    before = network(images).detach()
    settings = ["--protocol=1", "federation.rounds=20", "federation.round_timeout=5m"]
    network.load_state_dict(untrained(federation(3, *settings), network.state_dict()))
    after = network(images).detach()
    print(f"largest difference of a logit: {(after - before).abs().max():.1e}")
    assert torch.equal(after.argmax(-1), before.argmax(-1))
    assert (after - before).abs().max() < 0.05


@pytest.mark.parametrize("rounds", [5, pytest.param(50, marks=pytest.mark.slow)])
def test_the_frozen_batch_norms_of_a_resnet_keep_their_bits_through_fine_tuning(federation, rounds):
    def pretrained():
        # In this mode BatchNorm leaves its statistics alone.
        return timm.create_model("resnet18.a1_in1k", pretrained=True).eval()

    torch.manual_seed(0)
    images = torch.nn.functional.interpolate(torch.randn(12, 3, 8, 8), 64, mode="bicubic")
    labels, networks = torch.arange(12) % 3, [pretrained() for _ in range(4)]
    norms = [name for name, m in networks[0].named_modules() if isinstance(m, torch.nn.BatchNorm2d)]
    sites = federation(3, f"federation.rounds={rounds}", "federation.round_timeout=5m")

    def loss(network, rows=slice(None)):
        return torch.nn.functional.cross_entropy(network(images[rows]), labels[rows])

    def step(network, index):
        for name in norms:
            network.get_submodule(name).requires_grad_(False)
        network.zero_grad()
        loss(network, slice(4 * index, 4 * index + 4)).backward()
        torch.optim.SGD(network.parameters(), 2e-3).step()

    # Whole runs cannot be compared: in the clear, the order of a float32 sum alone moves the loss
    # by 5% in 50 rounds. So each round is set against the float64 mean of its own updates.
    weights, submitted, losses = [100, 137, 174], {}, []

    def check(model):
        states = [submitted.pop((len(losses), index)) for index in range(3)]
        means = {name: weighted_mean([s[name] for s in states], weights) for name in model}
        for name, mean in means.items():
            np.testing.assert_allclose(model[name], mean, rtol=2**-23, atol=1e-8, err_msg=name)
        networks[3].load_state_dict({name: torch.as_tensor(mean) for name, mean in means.items()})
        expected = loss(networks[3]).item()
        networks[3].load_state_dict(model)
        losses.append(loss(networks[3]).item())
        assert losses[-1] == pytest.approx(expected, rel=1e-5)

    def site(index):
        network = networks[index]
        with sites.join(index, network.state_dict(), weights[index], timeout=300) as participant:
            for number, round in enumerate(participant):
                if index == 0 and number > 0:
                    check(round.model)
                network.load_state_dict(round.model)
                step(network, index)
                submitted[number, index] = copy.deepcopy(network.state_dict())
                round.submit(network.state_dict())
            return participant.model

    first, first_loss = pretrained().state_dict(), loss(networks[3]).item()
    final, *others = sites.each(site)
    check(final)
    for name, tensor in final.items():
        is_frozen = name.rpartition(".")[0] in norms
        assert (tensor.numpy().tobytes() == first[name].numpy().tobytes()) == is_frozen, name
        assert all(torch.equal(tensor, other[name]) for other in others)
    print(f"the loss goes from {first_loss:.4f} to {losses[-1]:.6f}")
    assert len(losses) == rounds and losses[-1] < 0.9 * first_loss
