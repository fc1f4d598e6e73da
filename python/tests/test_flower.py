import pickle
import random
import runpy
from pathlib import Path

import numpy as np
import pytest
from conftest import EXAMPLES, command, offline, provision, weighted_mean
from flwr.app import Array, ArrayRecord, ConfigRecord, Error, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from flwr.serverapp import strategy as strategies
from flwr.serverapp.strategy import FedAvg
from memory_grid import MemoryGrid, copy, step_of

import ringfed
from ringfed.flower import EncryptedAggregation, EncryptionMod, _base

pytestmark = offline

# Its bytes, or its digits in a text, would show that an update has leaked.
MARK = np.float32(1.2345678)
START = {"z": np.zeros(50, np.float32), "a": np.zeros((2, 3)), "count": np.array(0)}
PINNED = "crypto.reveal=coordinator"
NO_MODEL = ringfed._native.Model([])


def record(arrays):
    return ArrayRecord({name: Array(np.asarray(value)) for name, value in arrays.items()})


def update_of(index):
    rng = np.random.default_rng(index)
    z = np.append(rng.normal(size=40).astype(np.float32), [MARK] * 10)
    return {"z": z, "a": rng.normal(size=(2, 3)), "count": np.array(50_000 + 13 * index)}


def weight_of(index):
    return 100 + 37 * index


def new_app(change=lambda index, arrays, metrics: None, mods=None):
    app = ClientApp(mods=[EncryptionMod()] if mods is None else mods)

    @app.train()
    def train(message, context):
        assert "ringfed" not in message.content
        assert not context.state.array_records
        index = context.node_config["partition-id"]
        arrays, metrics = update_of(index), {"num-examples": weight_of(index), "index": index}
        if error := change(index, arrays, metrics):
            return Message(error, reply_to=message)
        content = RecordDict({"model": record(arrays), "metrics": MetricRecord(metrics)})
        return Message(content, reply_to=message)

    @app.query()
    def query(message, context):
        return Message(message.content, reply_to=message)

    return app


def play(grid, strategy=None, rounds=1, start=START, **options):
    strategy = strategy or FedAvg(fraction_evaluate=0)
    result = EncryptedAggregation(strategy, **options).start(grid, record(start), rounds)
    assert_nothing_leaked(grid)
    return result


def assert_fails(words, grid, *arguments, **options):
    with pytest.raises(ringfed.FederationError, match=f"no round committed.*{words}"):
        play(grid, *arguments, **options)
    assert_nothing_leaked(grid)


def assert_nothing_leaked(grid):
    sent = pickle.dumps(grid.replies)
    assert MARK.tobytes() * 2 not in sent and b"1.2345" not in sent


def assert_mean_of(result, indices):
    assert list(result.arrays) == list(START)
    weights = [weight_of(index) for index in indices]
    for name, found in result.arrays.items():
        expected = weighted_mean([update_of(index)[name] for index in indices], weights)
        expected = np.rint(expected) if name == "count" else expected
        np.testing.assert_allclose(found.numpy(), expected, rtol=0, atol=1e-5)
    last = max(result.train_metrics_clientapp)
    assert result.train_metrics_clientapp[last]["index"] == pytest.approx(
        weighted_mean(indices, weights)
    )


def losing(step, nodes):
    def intercept(message, deliver):
        if step_of(message) != step or message.metadata.dst_node_id - 100 not in nodes:
            return deliver(message)

    return intercept


def reason(reply):
    assert reply.has_error()
    return reply.error.reason


def provision_1(out, count):
    """The participants' folders under a version-1 roster."""
    names = [f"site{index}" for index in range(count)]
    words = [f"--out={out}", "--host=127.0.0.1", f"--participants={','.join(names)}"]
    command("provision", *words, f"--set={PINNED}", "--protocol=1", check=True)
    return [out / name for name in names]


def in_folders(folders):
    return lambda index: {"ringfed-folder": str(folders[index])}


def test_the_example_matches_plain_fedavg_over_the_survivors():
    example = runpy.run_path(str(EXAMPLES / "flower/app.py"))
    start, plain = ArrayRecord(example["new_weights"](16)), ClientApp()
    plain.train()(example["train"])

    def two_fail(step):
        def intercept(message, deliver):
            if step_of(message) == step and message.metadata.dst_node_id in (102, 111):
                return Message(Error(0, "crashed"), reply_to=message)
            return deliver(message)

        return intercept

    expected = FedAvg(fraction_evaluate=0).start(
        MemoryGrid(plain, 20, intercept=two_fail(None)), start, 2
    )
    found = EncryptedAggregation(FedAvg(fraction_evaluate=0)).start(
        MemoryGrid(example["client"], 20, intercept=two_fail("upload")), start, 2
    )
    for name, array in expected.arrays.items():
        assert np.abs(array.numpy() - start[name].numpy()).max() > 1e-2
        np.testing.assert_allclose(found.arrays[name].numpy(), array.numpy(), rtol=0, atol=1e-5)


@pytest.mark.parametrize("protocol", [1, 2])
@pytest.mark.parametrize("step", ["train", "upload", "endorse", "answer"])
def test_two_key_holders_may_vanish_at_any_step(step, protocol):
    grid = MemoryGrid(new_app(), 9, intercept=losing(step, {0, 4}))
    # In protocol 2 they first endorse and answer for the scales.
    has_uploaded = protocol == 1 and step in ("endorse", "answer")
    survivors = list(range(9)) if has_uploaded else [1, 2, 3, 5, 6, 7, 8]
    assert_mean_of(play(grid, timeout=0.3, protocol=protocol), survivors)


@pytest.mark.parametrize(
    "step, lost, words",
    [
        ("train", range(5), "4 clients trained, and min_participants is 5"),
        ("train", range(9), "no update arrived"),
        ("upload", range(2, 7), "4 uploads arrived, and federation.min_participants is 5"),
        ("measure", range(2, 7), "4 uploads arrived, and federation.min_participants is 5"),
        ("upload", range(9), "0 uploads arrived"),
        ("upload", range(3), "4 key holders endorsed"),
        ("endorse", range(3), "4 key holders endorsed the set, and crypto.threshold is 5"),
        ("answer", range(3), "4 key holders answered"),
    ],
)
def test_a_round_that_fails_leaves_the_model_and_the_next_succeeds(step, lost, words, caplog):
    grid = MemoryGrid(new_app(), 9, intercept=losing(step, lost))
    strategy = EncryptedAggregation(FedAvg(fraction_evaluate=0), timeout=0.3)
    with pytest.raises(ringfed.FederationError, match=words):
        strategy.start(grid, record(START), 1)
    assert words in caplog.text
    grid.intercept = losing(step, [])
    assert_mean_of(strategy.start(grid, record(START), 1), list(range(9)))
    assert_nothing_leaked(grid)


def crash(arrays, metrics):
    raise ValueError(f"cannot go on with {arrays}")


@pytest.mark.parametrize(
    "spoil, told",
    [
        (lambda arrays, _: arrays["z"].put(0, np.nan), "ModelError"),
        (lambda arrays, _: arrays["z"].put(0, 1.2345678e9), "out of range"),
        (lambda arrays, _: arrays["z"].put(0, np.inf), "out of range"),
        (lambda arrays, _: arrays.update(a=np.zeros(6)), "float64 [6], but the model's is"),
        (lambda arrays, _: arrays.update(a=np.zeros(6, complex)), "ModelError"),
        (lambda _, metrics: metrics.update({"num-examples": 0.5}), "a whole number"),
        (lambda _, metrics: metrics.update({"num-examples": -1}), "a whole number"),
        (lambda _, metrics: metrics.clear(), "a whole number"),
        (lambda _, metrics: metrics.update({"num-examples": 2**60}), "at most 2^50"),
        (lambda _, metrics: metrics.update({"num-examples": 0}), "4 results and 0 failures"),
        (lambda arrays, _: Error(3, str(arrays)), "see the client's own log"),
        (crash, "ValueError"),
    ],
)
def test_a_bad_update_is_left_out_and_its_values_stay_with_it(spoil, told, caplog):
    app = new_app(lambda index, arrays, metrics: spoil(arrays, metrics) if index == 0 else None)
    assert_mean_of(play(MemoryGrid(app, 5), range=64), [1, 2, 3, 4])
    assert any(told in each.getMessage() for each in caplog.records if each.name == "flwr")


@pytest.mark.parametrize("protocol", [1, 2])
def test_ranges_follow_the_model_and_clipping_is_on_request(protocol):
    app = new_app(lambda index, arrays, metrics: arrays["a"].fill(900))
    assert_fails("out of range", MemoryGrid(app, 3), range=64, protocol=protocol)
    start = {**START, "a": np.full((2, 3), 800.0)}
    found = play(MemoryGrid(app, 3), start=start, range=64, protocol=protocol)
    np.testing.assert_allclose(found.arrays["a"].numpy(), 900, atol=1e-4)
    app = new_app(lambda index, arrays, metrics: arrays["a"].fill(900), [EncryptionMod(clip=True)])
    found = play(MemoryGrid(app, 3), range=8, protocol=protocol)
    np.testing.assert_allclose(found.arrays["a"].numpy(), 8, atol=1e-5)


def test_a_server_optimiser_gets_what_it_would_have_in_the_clear():
    def floats_only(index, arrays, metrics):
        arrays["count"] = np.ones(1)

    def momentum():
        return strategies.FedAvgM(fraction_evaluate=0, server_momentum=0.5)

    start = {**START, "count": np.zeros(1)}
    expected = momentum().start(MemoryGrid(new_app(floats_only, []), 4), record(start), 3)
    found = play(MemoryGrid(new_app(floats_only), 4), momentum(), 3, start)
    for name, array in expected.arrays.items():
        np.testing.assert_allclose(found.arrays[name].numpy(), array.numpy(), atol=1e-5)


def test_what_cannot_work_is_refused_at_the_start(tmp_path):
    clipped = strategies.DifferentialPrivacyClientSideFixedClipping(strategies.Krum(), 1, 1, 5)
    [site, *_] = provision(tmp_path, 3)
    provision(tmp_path / "new", 3, PINNED)
    for strategy, options, words in [
        (strategies.FedMedian(), {}, "FedMedian needs each client's own update"),
        (clipped, {}, "Krum needs"),
        (FedAvg(), {"range": 0}, "crypto.range"),
        (FedAvg(), {"key_holders": 4, "threshold": 2}, "crypto.threshold"),
        (FedAvg(), {"min_participants": 1}, "at least 2"),
        (FedAvg(), {"protocol": 3}, "must be 1 or 2"),
        (FedAvg(), {"protocol": 1, "range": "auto"}, "needs protocol 2"),
        (FedAvg(), {"protocol": 1, "folder": tmp_path / "new/coordinator"}, "of protocol 2"),
        (FedAvg(), {"timeout": 0}, "timeout"),
        (FedAvg(), {"folder": site}, "not the coordinator's folder"),
        (FedAvg(), {"folder": tmp_path / "coordinator"}, "crypto.reveal must be coordinator"),
    ]:
        with pytest.raises(ringfed.ConfigError, match=words):
            EncryptedAggregation(strategy, **options)


def test_nothing_is_trained_for_a_plain_server_or_sent_in_another_reply():
    grid = MemoryGrid(new_app(lambda *_: pytest.fail("it trained")), 3)
    assert not FedAvg(fraction_evaluate=0).start(grid, record(START), 1).arrays
    assert all("EncryptedAggregation" in reason(reply) for reply in grid.replies)
    echo = Message(RecordDict({"arrays": record(update_of(0))}), 100, "query")
    assert "only encrypted" in reason(grid.deliver(echo))
    echo = Message(RecordDict({"question": ConfigRecord({"x": 1})}), 100, "query")
    assert grid.deliver(echo).content["question"]["x"] == 1
    assert_nothing_leaked(grid)


def test_a_lone_client_and_one_without_the_mod_are_not_averaged():
    lone = FedAvg(fraction_evaluate=0, min_train_nodes=1, min_available_nodes=1)
    assert_fails("a sum of one update is that update", MemoryGrid(new_app(), 1), lone)
    few = FedAvg(0.2, 0)
    assert_fails("2 clients trained, and min_participants is 3", MemoryGrid(new_app(), 10), few)

    app = ClientApp()
    app.train()(lambda message, context: Message(RecordDict(), reply_to=message))
    assert_fails("add EncryptionMod", MemoryGrid(app, 3))
    by_index = FedAvg(1, 0, weighted_by_key="index")
    assert_fails("not weighted by 'index'", MemoryGrid(new_app(), 3), by_index)


def test_an_update_is_uploaded_once_and_never_alike():
    grid = MemoryGrid(new_app(), 3)
    play(grid, rounds=2)
    assert "uploaded already" in reason(grid.deliver(grid.sent("upload")[-1]))
    frames = [reply.content.get("ringfed.frames") for reply in grid.replies if reply.has_content()]
    assert len({each["frames"].data for each in frames if each}) == 12


@pytest.mark.parametrize("is_pinned", [False, True])
def test_two_copies_of_a_clients_context_give_one_upload(tmp_path, is_pinned):
    """Flower's runtime handles messages that come together in processes of their own."""
    repeats = []

    def intercept(message, deliver):
        context = copy(grid.contexts[message.metadata.dst_node_id])
        reply = deliver(message)
        if step_of(message) in ("measure", "upload"):
            repeats.append(reason(grid.handle(copy(message), context)))
        return reply

    configs = [in_folders(provision(tmp_path, 3, PINNED))] if is_pinned else []
    grid = MemoryGrid(new_app(), 3, *configs, intercept=intercept)
    assert_mean_of(play(grid, folder=tmp_path / "coordinator" if is_pinned else None), [0, 1, 2])
    assert len(repeats) == 6 and all("uploaded already" in each for each in repeats)


@pytest.mark.parametrize("fixed_weights", [False, True])
@pytest.mark.parametrize("what", ["model", "config", "run config"])
def test_a_pinned_client_that_was_told_something_else_stays_out(
    tmp_path, what, fixed_weights, caplog
):
    def intercept(message, deliver):
        if step_of(message) == "train" and message.metadata.dst_node_id == 100:
            if what == "model":
                message.content["arrays"] = record({**START, "a": np.ones((2, 3))})
            elif what == "config":
                message.content["config"]["rate"] = 0.0
            else:
                grid.contexts[100].run_config["rate"] = 0.0
        return deliver(message)

    grid = MemoryGrid(new_app(), 4, in_folders(provision(tmp_path, 4, PINNED)), intercept)
    result = play(grid, rounds=2, folder=tmp_path / "coordinator", fixed_weights=fixed_weights)
    assert_mean_of(result, [1, 2, 3])
    assert "the same model and configuration" in caplog.text


@pytest.mark.parametrize("is_pinned", [False, True])
def test_a_holder_signs_one_set_a_round(tmp_path, is_pinned):
    """Two servers add up the same uploads, one of them without the last, which would reveal it."""
    folders = provision(tmp_path, 5, PINNED) if is_pinned else None
    grid = MemoryGrid(new_app(), 5, *([in_folders(folders)] if is_pinned else []))
    folder = str(tmp_path / "coordinator") if is_pinned else None
    servers = [ringfed._native.Server(folder, [], False, None) for _ in range(1 + is_pinned)]

    def ask(node, step, body=None):
        fields = ConfigRecord({"step": step, **({"body": body} if body else {})})
        return grid.deliver(Message(RecordDict({"ringfed": fields}), node, "train"))

    nodes = grid.get_node_ids()
    train = _base.of_request(Message(RecordDict(), 100, "train"))
    [server.begin(set(nodes), set(nodes), NO_MODEL, NO_MODEL, train) for server in servers]
    for node in nodes:
        fields = ask(node, "train").content["ringfed"]
        for server in servers:
            server.receive(node, fields["body"], None, (fields["run_config"], None, None, 2))
    request, *_ = [server.advance()[1][100] for server in servers]
    for node in nodes:
        upload = ask(node, "measure", request).content
        body, frames = upload["ringfed"]["body"], upload["ringfed.frames"]["frames"].data
        for server in servers[: 1 if node == nodes[-1] else 2]:
            server.receive(node, body, frames, None)

    first, *others = [server.advance()[1][100] for server in servers]
    assert "0 holders endorsed" in reason(ask(100, "answer", first))
    assert ask(100, "endorse", first).has_content()
    if is_pinned:
        # Nor does a new run, with a new context, make it forget.
        grid.contexts[100].state.clear()
        [second] = others
    else:
        # The digest of the sum follows the announcement, and is part of what a holder signs.
        at = len(request) - 1
        second = first[:at] + bytes([first[at] ^ 1]) + first[at + 1 :]
    for step in ("endorse", "answer"):
        assert "another set was endorsed in round 1" in reason(ask(100, step, second))
    assert ask(100, "endorse", first).has_content()


@pytest.mark.parametrize("is_pinned", [False, True])
def test_fixed_weights_save_a_step_and_a_change_costs_one_client_one_round(tmp_path, is_pinned):
    weights = {}
    app = new_app(lambda index, arrays, metrics: metrics.update(weights.get(index, {})))
    grid = MemoryGrid(app, 6, *([in_folders(provision_1(tmp_path, 6))] if is_pinned else []))
    options = {"folder": tmp_path / "coordinator"} if is_pinned else {"protocol": 1}
    strategy = EncryptedAggregation(FedAvg(1, 0), fixed_weights=True, timeout=0.3, **options)

    def assert_next_round_has(indices):
        assert_mean_of(strategy.start(grid, record(START), 1), indices)

    weights[0] = {"num-examples": 0}
    assert_next_round_has([1, 2, 3, 4, 5])
    assert_next_round_has([1, 2, 3, 4, 5])
    del weights[0]
    assert_next_round_has([1, 2, 3, 4, 5])
    assert_next_round_has([0, 1, 2, 3, 4, 5])
    grid.contexts[101].state.clear()
    assert_next_round_has([0, 1, 2, 3, 4, 5] if is_pinned else [0, 2, 3, 4, 5])
    grid.intercept = losing("train", {2})
    assert_next_round_has([0, 1, 3, 4, 5])
    assert len(grid.sent("upload")) == 5
    assert not grid.waiting() and not list(tmp_path.glob("*/state/tickets/*"))
    assert_nothing_leaked(grid)


def test_weights_may_change_in_every_round_by_default():
    rounds = iter(range(99))
    app = new_app(lambda _, arrays, metrics: metrics.update({"num-examples": 1 + next(rounds)}))
    grid = MemoryGrid(app, 3)
    found = play(grid, rounds=3).arrays["a"].numpy()
    order = [message.metadata.dst_node_id - 100 for message in grid.sent("train")[-3:]]
    expected = weighted_mean([update_of(index)["a"] for index in order], [7, 8, 9])
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_arrays_of_any_order_keep_their_values_and_integers_their_type():
    def rearrange(index, arrays, metrics):
        arrays["a"] = np.asfortranarray(arrays["a"]) if index else arrays["a"].astype(">f8")

    result = play(MemoryGrid(new_app(rearrange), 3))
    assert_mean_of(result, [0, 1, 2])
    assert result.arrays["count"].dtype == "int64"


def test_a_pinned_roster_serves_run_after_run_and_holders_need_no_selection(tmp_path):
    folders = provision(tmp_path, 6, PINNED, "crypto.key_holders=3", "crypto.threshold=3")

    class LastThree(FedAvg):
        def configure_train(self, *arguments):
            messages = super().configure_train(*arguments)
            return [each for each in messages if each.metadata.dst_node_id >= 103]

    for strategy, selected in [(FedAvg(1, 0), range(6)), (LastThree(1, 0), range(3, 6))]:
        grid = MemoryGrid(new_app(), 6, in_folders(folders))
        assert_mean_of(play(grid, strategy, 2, folder=tmp_path / "coordinator"), list(selected))
    assert len(grid.sent("greet")) == 3


def test_pinned_clients_refuse_a_server_with_another_roster(tmp_path, caplog):
    folders = provision(tmp_path / "ours", 3, PINNED)
    mod = EncryptionMod(folder=lambda context: folders[context.node_config["partition-id"]])
    grid = MemoryGrid(new_app(mods=[mod]), 3)
    assert_fails("only one of server and client pins", grid)
    provision(tmp_path / "theirs", 3, PINNED)
    assert_fails("the roster does not list its keys", grid, folder=tmp_path / "theirs/coordinator")

    folders = provision(tmp_path / "plain", 3, PINNED, "crypto.scheme=plaintext")
    assert_fails("ConfigError", grid)
    assert "crypto.scheme must be one-time-key" in caplog.text


def test_version_1_of_the_state_and_the_messages_is_still_read():
    """The files are from a throw-away round of two clients, and its first key holder."""
    state, introduction, request = (
        (Path(__file__).parent / "flower-1" / name).read_bytes()
        for name in ("state", "introduction", "answer-request")
    )
    server = ringfed._native.Server(None, [], False, "num-examples")
    server.begin({100}, {100}, NO_MODEL, NO_MODEL, bytes(32))
    server.receive(100, introduction, None, (bytes(32), weight_of(0), None, 1))
    outcome = server.advance()
    assert not outcome.failures and "a sum of one update" in outcome.reason
    holder = ringfed._native.Client.unpinned(state)
    assert holder.answer(request).startswith(b"ringfed flower 1\n")
    assert holder.state() == state
    with pytest.raises(ringfed.FederationError, match="same ringfed"):
        holder.answer(request.replace(b"flower 1", b"flower 2"))


def test_the_records_have_the_names_of_version_1(tmp_path):
    folders = provision_1(tmp_path, 3)
    grid = MemoryGrid(new_app(), 3, in_folders(folders), intercept=losing("upload", [0]))
    assert_fails("2 uploads arrived", grid, folder=tmp_path / "coordinator", timeout=0.2)
    waiting = grid.contexts[100].state
    assert set(waiting) == {"ringfed.terms"}
    assert set(waiting["ringfed.terms"]) == {"weight", "base", "ticket"}
    assert (folders[0] / "state/tickets" / waiting["ringfed.terms"]["ticket"].hex()).is_file()
    # Client and server each derive it, so two releases must agree on it.
    assert waiting["ringfed.terms"]["base"].hex() == (
        "23383d6f345205101afaa75796bd13b9706c6ac77ee167647252bdb86ec7064c"
    )

    grid = MemoryGrid(new_app(), 3)
    play(grid, protocol=1)
    assert set(grid.contexts[100].state["ringfed.keys"]) == {"state"}
    steps = [step_of(request) for request in grid.requests[::3]]
    assert steps == ["train", "upload", "endorse", "answer"]
    trained, uploaded = (reply.content for reply in grid.replies[:6:3])
    assert set(trained["ringfed"]) == {"body", "key", "names", "run_config", "protocol"}
    assert uploaded["ringfed"]["body"].startswith(b"ringfed flower 1\n")
    assert uploaded["ringfed.frames"]["frames"].stype == "ringfed.ciphertext"


def damaged(data, rng):
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at],
            data + b"\0",
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
        ]
    )


def test_a_damaged_reply_costs_only_its_sender():
    rng = random.Random(0)
    for step in ["train", "measure", "upload", "frames", "endorse", "answer"] * 5:

        def intercept(message, deliver, step=step):
            reply = deliver(message)
            if message.metadata.dst_node_id == 100 and reply.has_content():
                if step == "frames" and step_of(message) == "upload":
                    array = reply.content["ringfed.frames"]["frames"]
                    array.data = damaged(array.data, rng)
                elif step == step_of(message):
                    fields = reply.content["ringfed"]
                    fields["body"] = damaged(fields["body"], rng)
            return reply

        survivors = [0, 1, 2, 3] if step in ("endorse", "answer") else [1, 2, 3]
        assert_mean_of(play(MemoryGrid(new_app(), 4, intercept=intercept)), survivors)


@pytest.mark.parametrize("protocol, steps", [(1, 3), (2, 6)])
def test_a_damaged_request_is_refused_without_a_panic(protocol, steps):
    rng, refusals = random.Random(1), []

    def intercept(message, deliver):
        if message.metadata.dst_node_id == 100 and step_of(message) != "train":
            files = {path: path.read_bytes() for path in grid.waiting()}
            for _ in range(50):
                bad, context = copy(message), copy(grid.contexts[100])
                bad.content["ringfed"]["body"] = damaged(bad.content["ringfed"]["body"], rng)
                reply = grid.handle(bad, context)
                refusals.append(reply.has_error() and "uploaded already" not in reason(reply))
                [path.write_bytes(content) for path, content in files.items()]
        return deliver(message)

    grid = MemoryGrid(new_app(), 3, intercept=intercept)
    assert_mean_of(play(grid, protocol=protocol), [0, 1, 2])
    # A flip may land where any value will do, such as the round's number or a spare answer.
    assert len(refusals) == 50 * steps and sum(refusals) > 44 * steps
