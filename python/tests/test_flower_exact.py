"""What protocol 2 adds under Flower: exact differences, ties, and the update's private file."""

import os
import pickle
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest
from conftest import offline, provision, weighted_mean
from flwr.app import ConfigRecord, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from flwr.serverapp.strategy import FedAvg
from memory_grid import MemoryGrid, step_of
from test_flower import PINNED, in_folders, losing, reason, record
from test_flower_strategies import encrypted, grid_of, trained

import ringfed
from ringfed.flower import EncryptionMod, _waiting

pytestmark = offline

FIXTURE = Path(__file__).parent / "flower-2"
EITHER_ROSTER = pytest.mark.parametrize("is_pinned", [False, True])
W = {"w": np.float32([1, -2, 0.5])}


def federation(tmp_path, is_pinned, *arguments, **options):
    """A strategy and a grid of three."""
    if not is_pinned:
        return encrypted(), grid_of(3, *arguments, **options)
    configs = in_folders(provision(tmp_path, 3, PINNED))
    strategy = encrypted(folder=tmp_path / "coordinator")
    return strategy, grid_of(3, *arguments, node_config=configs, **options)


def steps(grid):
    return [step_of(each) for each in grid.requests if each.metadata.dst_node_id == 100]


def test_a_variance_that_passes_64_in_the_first_round_is_trained():
    grid = grid_of(3, lambda index, sent: {"running_var": np.float32([300])})
    found = trained(encrypted(), grid, 2, {"running_var": np.float32([1])})
    np.testing.assert_allclose(found["running_var"], 300, rtol=1e-6)
    both = ["endorse", "answer", "upload", "endorse", "answer"]
    assert steps(grid) == ["train", "measure", *both, "train", *both]


@EITHER_ROSTER
def test_frozen_values_keep_their_bits_and_others_are_precise_at_any_size(tmp_path, is_pinned):
    rng = np.random.default_rng(0)
    frozen = {
        "mask": np.triu(np.full((9, 9), -np.inf, np.float32), 1),
        "wide": rng.normal(size=99) * 10.0 ** rng.integers(-300, 300, 99),
        "half": rng.normal(size=99).astype(np.float16),
        "zero": np.float32([-0.0, 1e-45]),
        "flags": np.array([True, False]),
    }
    sizes = {"tiny": 1e-30, "huge": 1e30}
    moving = {name: np.float32(rng.normal(size=99) * size) for name, size in sizes.items()}
    changes = rng.normal(size=(3, 99)).astype(np.float32)
    changes[:, ::2] = 0

    def update(index, sent):
        return sent | {
            name: sent[name] + changes[index] * np.float32(sizes[name]) for name in sizes
        }

    found = trained(*federation(tmp_path, is_pinned, update), 2, frozen | moving)
    for name, values in frozen.items():
        assert found[name].tobytes() == values.tobytes(), name
    for name, size in sizes.items():
        assert found[name][::2].tobytes() == moving[name][::2].tobytes()
        expected = moving[name] + 2 * size * weighted_mean(changes, [1] * 3)
        np.testing.assert_allclose(found[name], expected, rtol=0, atol=2e-6 * size)


@EITHER_ROSTER
def test_a_reply_may_have_other_tensors_in_each_round(tmp_path, is_pinned):
    def update(index, sent):
        if "new" not in sent:
            return {"w": np.float64(sent["w"]) + index, "v": sent["v"][:2], "new": np.ones(2)}
        return {"last": sent["w"] + sent["v"].sum() + sent["new"].sum()}

    start = {**W, "v": np.float32([3, 4, 5]), "unused": np.array([1j])}
    found = trained(*federation(tmp_path, is_pinned, update), 2, start)
    assert list(found) == ["last"]
    np.testing.assert_allclose(found["last"], W["w"] + 1 + 7 + 2, rtol=1e-6)


def test_the_base_is_the_model_as_it_was_sent():
    class Personal(FedAvg):
        def configure_train(self, server_round, arrays, config, grid):
            for message in super().configure_train(server_round, arrays, config, grid):
                own = 10 * server_round + (message.metadata.dst_node_id - 100) * (server_round == 2)
                message.content = RecordDict({"model": record({"w": np.float32([own])})})
                yield message

    app = ClientApp(mods=[EncryptionMod()])

    @app.train()
    def train(message, context):
        model = message.content["model"]
        model["w"].data = record({"w": model["w"].numpy() + 1})["w"].data
        message.content["metrics"] = MetricRecord({"num-examples": 1})
        return Message(message.content, reply_to=message)

    found = []
    encrypted(Personal(fraction_evaluate=0)).start(
        MemoryGrid(app, 3), record(W), 2, evaluate_fn=lambda _, arrays: found.append(arrays)
    )
    np.testing.assert_allclose([each["w"].numpy() for each in found[1:]], [[11], [22]], rtol=1e-6)


def test_a_client_whose_model_was_altered_on_the_way_stays_out(caplog):
    def intercept(message, deliver):
        if step_of(message) == "train" and message.metadata.dst_node_id == 100:
            message.content["arrays"] = record({"w": W["w"] + 100})
        return deliver(message)

    found = trained(encrypted(), grid_of(4, intercept=intercept), 2, W)
    np.testing.assert_allclose(found["w"], W["w"] + 10, rtol=1e-6)
    assert "the model in the train message is not the server's" in caplog.text


@pytest.mark.parametrize("is_pinned, strays, copies", [(False, 0, 2), (False, 1, 3), (True, 0, 3)])
def test_tensors_that_stay_equal_are_sent_once_unless_pinned(tmp_path, is_pinned, strays, copies):
    values = np.random.default_rng(0).normal(size=50_000).astype(np.float32)
    start = {"embedding": values, "head": values, "joined": values / 2}

    def update(index, sent):
        stray = 3 * (index < strays)
        return {
            "embedding": values + index,
            "head": values + index + stray,
            "joined": values + index,
        }

    strategy, grid = federation(tmp_path, is_pinned, update)
    found = trained(strategy, grid, 1, start)
    for name, change in {"embedding": 1, "head": 1 + strays, "joined": 1}.items():
        np.testing.assert_allclose(found[name], values + change, rtol=0, atol=1e-5)
    frames = [reply.content.get("ringfed.frames") for reply in grid.replies]
    assert max(len(each["frames"].data) for each in frames if each) // values.nbytes == copies


@pytest.mark.parametrize("old", ["server", "client"])
@pytest.mark.parametrize("fixed_weights", [False, True])
def test_a_peer_that_names_no_protocol_gets_protocol_1(old, fixed_weights, caplog):
    def intercept(message, deliver):
        if old == "server":
            message.content["ringfed"].pop("protocol", None)
        reply = deliver(message)
        if old == "client" and message.metadata.dst_node_id == 101:
            reply.content["ringfed"].pop("protocol", None)
        return reply

    grid = grid_of(3, intercept=intercept)
    found = trained(encrypted(fixed_weights=fixed_weights), grid, 2, W)
    np.testing.assert_allclose(found["w"], W["w"] + 10, atol=1e-5)
    assert len(steps(grid)) == 8 - fixed_weights
    bodies = (each.content["ringfed"].get("body") for each in grid.requests + grid.replies)
    assert all(body.startswith(b"ringfed flower 1\n") for body in bodies if body)
    assert caplog.text.count("speaks only protocol 1") == 1


@EITHER_ROSTER
def test_an_update_waits_in_a_private_file_until_it_is_used_or_superseded(tmp_path, is_pinned):
    def files():
        return sorted(tmp_path.glob("*/state/tickets/*")) + grid.waiting()

    strategy, grid = federation(tmp_path, is_pinned, intercept=losing("upload", [0]))
    seen = []
    for _ in range(2):
        with pytest.raises(ringfed.FederationError, match="2 uploads arrived"):
            trained(strategy, grid)
        [file] = files()
        seen.append(file)
        assert [stat.S_IMODE(each.stat().st_mode) for each in (file, file.parent)] == [0o600, 0o700]
        assert len(pickle.dumps(grid.contexts[100])) < 2000 < file.stat().st_size
    assert seen[0] != seen[1]

    other, stale = file.with_name("2-7-other"), file.with_name("2-8-stale")
    other.touch(), stale.touch(), os.utime(stale, (0, 0))
    grid.intercept = losing("upload", [])
    trained(strategy, grid)
    assert files() == ([] if is_pinned else [other])


def test_a_damaged_file_costs_its_client_one_round(caplog):
    def intercept(message, deliver):
        if step_of(message) == "upload" and message.metadata.dst_node_id == 100:
            file = grid.waiting()[0]
            file.write_bytes(file.read_bytes().replace(np.float32(6).tobytes(), bytes(4)))
        return deliver(message)

    grid = grid_of(4, intercept=intercept)
    np.testing.assert_allclose(trained(encrypted(), grid, 1, W)["w"], W["w"] + 5, rtol=1e-6)
    assert "is damaged" in caplog.text and not grid.waiting()


def test_without_a_file_the_context_keeps_the_update_for_one_round(monkeypatch):
    monkeypatch.setattr(_waiting, "shelf", lambda context: None)
    grid = grid_of(3)
    np.testing.assert_allclose(trained(encrypted(), grid, 2, W)["w"], W["w"] + 10, rtol=1e-6)
    assert not any(context.state.array_records for context in grid.contexts.values())
    assert "uploaded already" in reason(grid.deliver(grid.sent("upload")[-1]))


def record_fixture():
    def intercept(message, deliver):
        if step_of(message) == "upload" and message.metadata.dst_node_id == 100:
            shutil.copytree(grid.waiting()[0].parent, FIXTURE / "ringfed")
            [other.unlink() for other in FIXTURE.glob("ringfed/1-101-*")]
            state = grid.contexts[100].state
            (FIXTURE / "state").write_bytes(state["ringfed.keys"]["state"])
            (FIXTURE / "upload-request").write_bytes(message.content["ringfed"]["body"])
            (FIXTURE / "scales-request").write_bytes(
                grid.sent("answer")[0].content["ringfed"]["body"]
            )
            (FIXTURE / ".gitattributes").write_text("* binary\n")
        return deliver(message)

    grid = grid_of(2, intercept=intercept)
    trained(encrypted(), grid, 1, W)


def test_version_2_of_the_state_the_file_and_the_messages_is_still_read():
    """The files are from the first of two throw-away clients, just before its update was due."""
    if not FIXTURE.exists() and os.environ.get("RINGFED_WRITE_FLOWER"):
        record_fixture()
    grid = grid_of(1, lambda *_: pytest.fail("it trained"))
    shutil.copytree(FIXTURE / "ringfed", Path(grid.home.name) / "ringfed")
    [file] = grid.waiting()
    ticket, measured = map(bytes.fromhex, file.name.split("-")[2:])
    terms = {"weight": 10, "base": bytes(32), "ticket": ticket, "measured": measured}
    state = (FIXTURE / "state").read_bytes()
    assert state.startswith(b"ringfed flower 2\n")
    grid.contexts[100].state.update(
        {"ringfed.keys": ConfigRecord({"state": state}), "ringfed.terms": ConfigRecord(terms)}
    )
    for step, name in [("answer", "scales-request"), ("upload", "upload-request")]:
        fields = ConfigRecord({"step": step, "body": (FIXTURE / name).read_bytes()})
        reply = grid.deliver(Message(RecordDict({"ringfed": fields}), 100, "train"))
        assert not reply.has_error(), reply.error.reason
    assert reply.content["ringfed.frames"]["frames"].data
    assert grid.contexts[100].state["ringfed.keys"]["state"] == state
