"""What networks compute after rounds in which nobody changed them."""

import numpy as np
import pytest
import timm
import torch

SCHEMES = ["one-time-key", "public-key", "plaintext"]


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


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_causal_mask_still_hides_the_future(federation, scheme):
    random = np.random.default_rng(0)
    model = {
        "project": random.normal(0, 0.3, (8, 8)).astype(np.float32),
        "mask": np.tril(np.ones((64, 64), np.float32)),
        "padding": np.ones(64, np.float32),
    }
    final = untrained(federation(3, f"crypto.scheme={scheme}", "federation.rounds=3"), model)
    tokens = random.normal(size=(64, 8))
    other_ending = np.concatenate([tokens[:32], random.normal(size=(32, 8))])
    assert np.array_equal(attend(final, tokens)[:32], attend(final, other_ending)[:32])
    np.testing.assert_allclose(attend(final, tokens), attend(model, tokens), atol=1e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_variance_goes_below_zero_beside_a_large_one(federation, scheme):
    variance = np.concatenate([np.zeros(512), np.logspace(-12, 4, 512)]).astype(np.float32)
    sites = federation(3, f"crypto.scheme={scheme}", "federation.rounds=5")
    final = untrained(sites, {"running_var": variance})["running_var"]
    assert not final[:512].any() and final.min() == 0
    np.testing.assert_allclose(final, variance, rtol=1e-6, atol=1e-2)


def test_a_pretrained_resnet_sees_the_same_after_twenty_rounds(federation):
    network = timm.create_model("resnet18.a1_in1k", pretrained=True).eval()
    torch.manual_seed(0)
    images = torch.nn.functional.interpolate(torch.randn(16, 3, 8, 8), 128, mode="bicubic")
    before = network(images).detach()
    settings = ["federation.rounds=20", "federation.round_timeout=5m"]
    network.load_state_dict(untrained(federation(3, *settings), network.state_dict()))
    after = network(images).detach()
    print(f"largest difference of a logit: {(after - before).abs().max():.1e}")
    assert torch.equal(after.argmax(-1), before.argmax(-1))
    assert (after - before).abs().max() < 0.05
