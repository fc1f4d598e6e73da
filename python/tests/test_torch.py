import json
import runpy

import pytest
import torch
from conftest import EXAMPLES, command

import ringfed


def test_a_round_of_the_example_matches_torchs_own_weighted_mean(federation):
    example = runpy.run_path(str(EXAMPLES / "torch_cnn.py"))
    x, y = example["load"]("train")
    weights, states = [1500, 900, 333], []
    for index, weight in enumerate(weights):
        torch.manual_seed(0)
        network = example["new_network"]()
        example["train"](network, x[index::2][:weight], y[index::2][:weight])
        network[0][1].num_batches_tracked += 50_000
        states.append(network.state_dict())

    shares = torch.tensor(weights, dtype=torch.float64) / sum(weights)
    worst = 0.0
    for mean in federation().average(states, weights):
        assert list(mean) == list(states[0]) and mean._metadata == states[0]._metadata
        example["new_network"]().load_state_dict(mean)
        for name, found in mean.items():
            expected = torch.stack([state[name] for state in states], -1).double() @ shares
            assert (found.dtype, found.shape) == (states[0][name].dtype, expected.shape)
            if found.is_floating_point():
                worst = max(worst, (found - expected).abs().max().item())
            else:
                assert found == expected.round()
    print(f"largest difference: {worst:.1e}")
    assert worst < 1e-5


def test_odd_tensors_come_back_as_they_went(federation):
    def state(seed):
        torch.manual_seed(seed)
        return {
            "brain": torch.randn(4, 6).bfloat16().T,
            "brain scalar": torch.tensor(seed, dtype=torch.bfloat16),
            "channels last": torch.randn(2, 3, 4, 4).to(memory_format=torch.channels_last),
            "parameter": torch.nn.Parameter(torch.randn(3)),
            "half": torch.randn(9).half()[::2],
            "empty": torch.zeros(0, 2, dtype=torch.bfloat16),
            "flag": torch.tensor([True, False]),
        }

    states = [state(seed) for seed in range(3)]
    for name, found in federation().average(states, [1, 1, 1])[0].items():
        given = torch.stack([each[name].double() for each in states])
        # A 16-bit float's dither follows each site's value, however small their mean is.
        dither = 0
        if found.element_size() == 2 and found.numel():
            dither = torch.finfo(found.dtype).eps / 2 * given.abs().mean(0).max().item()
        expected = given.mean(0).to(states[0][name].dtype)
        rounding = torch.finfo(found.dtype).eps if found.is_floating_point() else 0
        torch.testing.assert_close(found, expected, rtol=rounding, atol=dither + 1e-6)


def test_what_cannot_be_averaged_is_named(tmp_path):
    with pytest.raises(TypeError, match="state_dict"):
        ringfed.Participant(torch.nn.Linear(1, 1), 1, tmp_path)
    for tensor in [
        torch.eye(2).to_sparse(),
        torch.empty(2, device="meta"),
        torch.zeros(2, dtype=torch.float8_e5m2),
        torch.zeros(2, dtype=torch.complex64),
    ]:
        with pytest.raises(ringfed.ModelError, match="odd"):
            ringfed.Participant({"odd": tensor}, 1, tmp_path)


def test_the_example_trains_with_default_settings():
    ran = command("run", EXAMPLES / "torch_cnn.py", "--json", timeout=900)
    assert ran.returncode == 0, ran.stderr
    print(ran.stdout)
    assert json.loads(ran.stdout)["accuracy"] > 0.9
