"""What protocol 2 keeps exactly, and the values and weights that it takes with no setting."""

import json

import ml_dtypes
import numpy as np
import pytest
import torch
from transformers import GPT2Config, GPT2LMHeadModel

import ringfed

SCHEMES = ["one-time-key", "public-key", "plaintext"]


def trained(sites, model, train, **options):
    """The final model, where each site submits `train(index, round)` in every round."""

    def site(index):
        with sites.join(index, model, 10, **options) as participant:
            for round in participant:
                train(index, round)
            return participant.model

    return sites.each(site)[0]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_what_no_site_changes_keeps_its_bits(federation, scheme):
    model = {
        "frozen": np.random.default_rng(0).normal(0, 0.02, 1000).astype(np.float32),
        "mask": np.triu(np.full((4, 4), -np.inf, np.float32), 1),
        "in part": np.float32([1e-30, -0.0, np.finfo(np.float32).min, np.inf, 0]),
    }

    def train(index, round):
        round.model["in part"][-1] += 1000 * index
        round.submit(round.model)

    final = trained(federation(3, f"crypto.scheme={scheme}", "federation.rounds=6"), model, train)
    model["in part"][-1] = 6000
    assert all(final[name].tobytes() == array.tobytes() for name, array in model.items())


def test_a_round_goes_on_without_an_update_that_has_no_mean(federation):
    model, sites = {"w": np.float32([0, -np.inf])}, federation(4)

    def train(index, round):
        if index > 0:
            return round.submit({"w": np.float32([index, -np.inf])})
        for values, text in [
            ([np.nan, -np.inf], '"w" holds NaN at index 0'),
            ([np.inf, -np.inf], '"w" holds inf at index 0'),
            ([0, -1e9], '"w" is infinite at index 1'),
        ]:
            with pytest.raises(ringfed.ModelError, match=text):
                round.submit({"w": np.float32(values)})

    assert trained(sites, model, train)["w"].tolist() == [2, -np.inf]
    assert [out["name"] for out in sites.rounds()[0]["left_out"]] == ["site0"]


def test_a_fresh_batch_norm_follows_unscaled_inputs(federation):
    def after(index, start=None):
        torch.manual_seed(0)
        network = torch.nn.Sequential(torch.nn.Linear(8, 16), torch.nn.BatchNorm1d(16))
        for _ in range(20 if start else 0):
            network(torch.rand(32, 8) * 255 * (index + 1))
        return network.state_dict()

    first = after(0)
    states = [after(index, first) for index in range(3)]
    final = trained(federation(), first, lambda index, round: round.submit(states[index]))
    expected = sum(state["1.running_var"].double() for state in states) / 3
    assert expected.min() > 1000 and final["1.num_batches_tracked"] == 20
    torch.testing.assert_close(final["1.running_var"].double(), expected, rtol=1e-6, atol=0)


def test_steps_below_half_of_bfloat16s_spacing_add_up_across_a_snapshot(federation):
    first, step = np.full(100, 0.02, ml_dtypes.bfloat16), 2.0**-13

    def train(index, round):
        moved = round.model["w"].astype(float) + step * (index == 0)
        round.submit({"w": moved.astype(first.dtype)})

    final = trained(federation(3, "federation.rounds=9"), {"w": first}, train)
    # The dither of nine rounds has a standard deviation of 0.29 steps, and is never over 1.5.
    steps = (final["w"].astype(float) - first.astype(float)) / step
    assert np.abs(steps - 3).max() <= 2 and abs(steps.mean() - 3) < 0.2


def test_tied_weights_stay_tied_and_are_sent_once(federation, tmp_path):
    config = GPT2Config(vocab_size=8000, n_positions=16, n_embd=64, n_layer=1, n_head=2)
    networks, sites = [GPT2LMHeadModel(config) for _ in range(3)], federation()

    def train(index, round):
        network, tokens = networks[index], torch.randint(8000, (4, 16))
        network.load_state_dict(round.model)
        network(tokens, labels=tokens).loss.backward()
        torch.optim.SGD(network.parameters(), 0.1).step()
        round.submit(network.state_dict())

    first = {name: tensor.clone() for name, tensor in networks[0].state_dict().items()}
    final = trained(sites, first, train)
    assert torch.equal(final["lm_head.weight"], final["transformer.wte.weight"])
    assert not torch.equal(final["lm_head.weight"], first["lm_head.weight"])
    distinct = sum(parameter.numel() for parameter in networks[0].parameters())
    [record] = sites.rounds()
    assert record["parameters"] == distinct + 8000 * 64 and record["upload_bytes"] < 5.1 * distinct


def test_one_array_under_two_names_is_sent_once_until_they_are_trained_apart(federation):
    shared, sites = np.zeros(100_000, np.float32), federation(3, "federation.rounds=2")

    def train(index, round):
        apart = 3 * (round.number == 2 and index == 1)
        round.submit({"a": round.model["a"] + 1, "b": round.model["b"] + 1 + apart})

    final = trained(sites, {"a": shared, "b": shared}, train)
    assert (final["a"] == 2).all() and (final["b"] == 3).all()
    once, twice = (record["upload_bytes"] for record in sites.rounds())
    assert twice - once == pytest.approx(480_000, rel=0.01)


def test_each_round_is_weighted_by_its_own_examples(federation, tmp_path):
    sites, means = federation(4, "federation.rounds=3"), []

    def site(index):
        def evaluate(model):
            means.extend(model["w"] if index == 0 else [])

        options = {"evaluate": evaluate, "out": tmp_path / f"own{index}"}
        with sites.join(index, {"w": np.zeros(1)}, 10, **options) as participant:
            for round in participant:
                update = {"w": np.float64([index == 0])}
                with pytest.raises(ringfed.ConfigError, match=r"2\^50"):
                    round.submit(update, examples=2**51)
                examples = {(0, 2): 70, (3, 3): 0}.get((index, round.number))
                round.submit(update, examples=examples)

    sites.each(site)
    np.testing.assert_allclose(means, [1 / 4, 7 / 10, 1 / 3], rtol=1e-7)
    journals = [(tmp_path / f"own{index}/rounds.jsonl").read_text() for index in range(4)]
    digests = [json.loads(journal.splitlines()[-1])["state_digest"] for journal in journals]
    assert len(set(digests)) == 1 and journals[0].count(digests[0]) == 1


def test_protocol_1_names_the_upgrade_for_another_weight_and_refuses_infinities(federation):
    sites, model = federation(3, "--protocol=1"), {"w": np.ones(1)}
    with pytest.raises(ringfed.ModelError, match='"w" holds inf at index 1'):
        sites.join(0, {"w": np.float32([0, np.inf])})

    def train(index, round):
        with pytest.raises(ringfed.ConfigError, match="--upgrade"):
            round.submit(model, examples=11)
        round.submit(model, examples=10)

    assert trained(sites, model, train)["w"] == 1
