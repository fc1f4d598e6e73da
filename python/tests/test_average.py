"""`ringfed average` of pretrained networks, with default settings."""

import pytest
import timm
import torch
import transformers
from conftest import command
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file, save_file

RESNET, T5 = "timm/resnet18.a1_in1k", "google-t5/t5-small"


def average(files, folder):
    mean = folder / "mean.safetensors"
    ran = command("average", *files, "--output", mean, timeout=600)
    assert ran.returncode == 0 and "WARN" not in ran.stderr, ran.stderr
    return mean


def share_of_equal_values(found, expected):
    assert found.keys() == expected.keys()
    equal = sum(int((found[name] == tensor).sum()) for name, tensor in expected.items())
    return equal / sum(tensor.numel() for tensor in expected.values())


def test_variances_beyond_64_are_averaged(tmp_path):
    inputs = [tmp_path / str(index) for index in range(3)]
    for index, path in enumerate(inputs):
        save_file({"running_var": torch.tensor([0.5, 300 + index])}, path)
    assert load_file(average(inputs, tmp_path))["running_var"].tolist() == [0.5, 301]


@pytest.mark.parametrize("change", [0, 1e-3])
def test_the_mean_of_resnets_computes_what_the_exact_mean_does(tmp_path, change):
    torch.manual_seed(0)
    original = load_file(hf_hub_download(RESNET, "model.safetensors"))
    inputs, states = [tmp_path / str(index) for index in range(3)], []
    for path in inputs:
        state = dict(original)
        for name, tensor in original.items():
            if tensor.is_floating_point():
                state[name] = tensor * (1 + change * torch.randn_like(tensor))
        save_file(state, path)
        states.append(state)
    exact = {
        name: (sum(state[name].double() for state in states) / 3).to(tensor.dtype)
        for name, tensor in original.items()
    }
    mean = load_file(average(inputs, tmp_path))
    assert share_of_equal_values(mean, exact) > 0.99

    network = timm.create_model("resnet18").eval()
    images = torch.nn.functional.interpolate(torch.randn(8, 3, 14, 14), size=160, mode="bicubic")
    with torch.no_grad():
        found, expected = (
            torch.func.functional_call(network, state, images) for state in (mean, exact)
        )
    assert (found - expected).abs().max() < 1e-4
    assert torch.equal(found.argmax(1), expected.argmax(1))


def test_the_mean_of_copies_of_t5_translates_as_t5_does(tmp_path):
    path = hf_hub_download(T5, "model.safetensors")
    original, mean = load_file(path), load_file(average([path] * 3, tmp_path))
    assert share_of_equal_values(mean, original) == 1

    config = transformers.T5Config.from_json_file(hf_hub_download(T5, "config.json"))
    network = transformers.T5ForConditionalGeneration(config).eval()
    # "translate English to German: The house is wonderful." and "Das Haus ist wunderbar."
    prompt = torch.tensor([[13959, 1566, 12, 2968, 10, 37, 629, 19, 1627, 5, 1]])
    answer = torch.tensor([[0, 644, 4598, 229, 19250, 5, 1]])
    logits = []
    for state in (mean, original):
        network.load_state_dict(state, strict=False)
        assert torch.equal(network.generate(prompt, max_new_tokens=10), answer)
        with torch.no_grad():
            logits.append(network(prompt, decoder_input_ids=answer).logits)
    assert torch.equal(*logits)
