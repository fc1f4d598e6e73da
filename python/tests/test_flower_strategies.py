"""What is wrapped around or inside EncryptedAggregation, and how a run as a whole ends."""

import contextlib
import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import offline, provision, weighted_mean
from flwr.app import Error, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from flwr.clientapp.mod import adaptiveclipping_mod, fixedclipping_mod
from flwr.serverapp import strategy as strategies
from flwr.serverapp.strategy import FedAvg, Strategy
from memory_grid import MemoryGrid, step_of
from test_flower import PINNED, in_folders, losing, record

import ringfed
from ringfed.flower import EncryptedAggregation, EncryptionMod

pytestmark = offline

SIZE = 20_000
ZEROS = {"w": np.zeros(SIZE, np.float32)}


def grid_of(count, update=lambda index, sent: {"w": sent["w"] + 5}, mods=None, **options):
    app = ClientApp(mods=[EncryptionMod()] if mods is None else mods)

    @app.train()
    def train(message, context):
        sent = {name: array.numpy() for name, array in message.content["arrays"].items()}
        arrays = record(update(context.node_config["partition-id"], sent))
        content = RecordDict({"arrays": arrays, "metrics": MetricRecord({"num-examples": 10})})
        return Message(content, reply_to=message)

    return MemoryGrid(app, count, **options)


def encrypted(strategy=None, **options):
    return EncryptedAggregation(strategy or FedAvg(fraction_evaluate=0), timeout=0.3, **options)


def trained(strategy, grid, rounds=1, start=ZEROS):
    arrays = strategy.start(grid, record(start), rounds).arrays
    return {name: array.numpy() for name, array in arrays.items()}


class Wrapper(Strategy):
    """A user's own, which shows each reply to `look` and then passes them all on."""

    def __init__(self, inner, look=lambda reply: None):
        self.inner, self.look = inner, look

    def configure_train(self, *arguments):
        yield from self.inner.configure_train(*arguments)

    def aggregate_train(self, server_round, replies):
        replies = list(replies)
        for reply in replies:
            self.look(reply)
        return self.inner.aggregate_train(server_round, replies)

    def configure_evaluate(self, *arguments):
        return []

    def aggregate_evaluate(self, *arguments):
        return None

    def summary(self):
        pass


def server_side_fixed(inner):
    return strategies.DifferentialPrivacyServerSideFixedClipping(inner, 0.01, 0.1, 3)


def server_side_adaptive(inner):
    return strategies.DifferentialPrivacyServerSideAdaptiveClipping(inner, 0.01, 3)


def client_side_fixed(inner, noise=0.0):
    return strategies.DifferentialPrivacyClientSideFixedClipping(inner, noise, 0.5, 4)


def client_side_adaptive(inner, noise=0.0):
    # A norm that hardly adapts, and a count whose noise takes nothing from that of the model.
    return strategies.DifferentialPrivacyClientSideAdaptiveClipping(
        inner, noise, 4, 0.5, clip_norm_lr=1e-12, clipped_count_stddev=1e3
    )


@pytest.mark.parametrize("private", [server_side_fixed, server_side_adaptive])
@pytest.mark.parametrize(
    "nest",
    [
        lambda private: private(encrypted()),
        lambda private: private(Wrapper(Wrapper(encrypted()))),
        lambda private: Wrapper(private(Wrapper(encrypted()))),
        lambda private: encrypted(Wrapper(private(FedAvg()))),
    ],
)
def test_server_side_clipping_is_refused_before_anyone_trains(private, nest):
    grid = grid_of(3)
    with pytest.raises(ringfed.ConfigError, match="ServerSide.*client-side clipping"):
        trained(nest(private), grid)
    assert not grid.requests


def clip_each(reply):
    for key, arrays in reply.content.array_records.items():
        reply.content[key] = record({name: a.numpy().clip(-1, 1) for name, a in arrays.items()})


def clip_if_possible(reply):
    with contextlib.suppress(Exception):
        clip_each(reply)


class Clipping(EncryptedAggregation):
    def aggregate_train(self, server_round, replies):
        replies = list(replies)
        [clip_each(reply) for reply in replies]
        return super().aggregate_train(server_round, replies)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Wrapper(encrypted(), clip_each),
        lambda: Wrapper(Wrapper(encrypted(), clip_if_possible)),
        lambda: Wrapper(encrypted(), lambda reply: reply.content["arrays"].to_numpy_ndarrays()),
        lambda: Wrapper(encrypted(), lambda reply: reply.content.update(arrays=record(ZEROS))),
        lambda: Clipping(FedAvg(fraction_evaluate=0)),
    ],
)
def test_the_users_own_code_that_touches_an_update_is_refused_before_any_upload(make):
    grid = grid_of(3)
    with pytest.raises(ringfed.ConfigError, match="own update.*client-side clipping"):
        trained(make(), grid)
    assert {step_of(request) for request in grid.requests} == {"train"}


@pytest.mark.parametrize("fixed_weights", [False, True])
def test_a_wrapper_that_leaves_the_updates_alone_works(fixed_weights):
    seen = []

    def look(reply):
        seen.append(reply.content.metric_records["metrics"]["num-examples"])
        sum(each.count_bytes() for each in reply.content.values())
        repr(reply), copy.deepcopy(reply), pickle.dumps(reply)

    wrapper = Wrapper(encrypted(fixed_weights=fixed_weights), look)
    np.testing.assert_allclose(trained(wrapper, grid_of(3), 2)["w"], 10, atol=1e-5)
    assert seen == [10] * 6 and set(vars(wrapper)) == {"inner", "look"}


CLIENT_SIDE = pytest.mark.parametrize(
    "private, mod",
    [(client_side_fixed, fixedclipping_mod), (client_side_adaptive, adaptiveclipping_mod)],
)
EITHER_ORDER = pytest.mark.parametrize(
    "nest",
    [
        lambda private, **options: private(encrypted(**options)),
        lambda private, **options: encrypted(private(FedAvg(fraction_evaluate=0)), **options),
    ],
    ids=["outside", "inside"],
)


@CLIENT_SIDE
@EITHER_ORDER
def test_client_side_clipping_clips_and_adds_noise_of_the_right_size(private, mod, nest):
    steps = np.random.default_rng(0).normal(size=(4, SIZE)).astype(np.float32)
    steps[0] /= 1000  # This one is within the norm.
    clipped = [step * min(1, 0.5 / np.linalg.norm(step)) for step in steps.astype(np.float64)]
    expected = weighted_mean(clipped, [1] * 4)

    def moved(noise, rounds):
        grid = grid_of(4, lambda index, sent: {"w": sent["w"] + steps[index]}, mods)
        strategy = nest(lambda inner: private(inner, noise), fixed_weights=True)
        return trained(strategy, grid, rounds)["w"]

    mods = [EncryptionMod(), mod]
    np.testing.assert_allclose(moved(0.0, 2), 2 * expected, rtol=0, atol=1e-5)
    np.random.seed(0)
    assert np.std(moved(0.8, 1) - expected) == pytest.approx(0.8 * 0.5 / 4, rel=0.03)


@CLIENT_SIDE
@EITHER_ORDER
def test_no_mean_is_released_with_too_little_clipping_or_noise(private, mod, nest):
    with pytest.raises(ringfed.FederationError, match="clipping_mod expects"):
        trained(nest(private), grid_of(4, mods=[mod, EncryptionMod()]), 2)
    grid = grid_of(4, mods=[EncryptionMod(), mod], intercept=losing("upload", [0]))
    with pytest.raises(ringfed.FederationError, match="noise .* is sized for all"):
        trained(nest(private), grid)
    assert step_of(grid.requests[-1]) == "upload"


def test_a_fedavg_whose_method_was_replaced_gets_the_mean():
    fedavg = FedAvg(fraction_evaluate=0)
    fedavg.aggregate_train = lambda _, replies: (
        record({"w": -replies[0].content["arrays"]["w"].numpy()}),
        None,
    )
    np.testing.assert_allclose(trained(encrypted(fedavg), grid_of(3))["w"], -5, atol=1e-5)


@pytest.mark.parametrize("wrap", [lambda inner: inner, Wrapper, client_side_fixed])
def test_a_run_raises_only_if_no_round_commits(wrap):
    def failing_in(rounds):
        def intercept(message, deliver):
            if step_of(message) == "train" and message.content["config"]["server-round"] in rounds:
                return Message(Error(0, "the disk is full"), reply_to=message)
            return deliver(message)

        return grid_of(4, intercept=intercept)

    strategy = wrap(encrypted())
    for failing in ({1, 2}, {2, 3}):
        np.testing.assert_allclose(trained(strategy, failing_in(failing), 3)["w"], 5, atol=1e-5)
    grid = failing_in({1, 2, 3})
    with pytest.raises(ringfed.FederationError, match="no round committed.*the disk is full"):
        trained(strategy, grid, 3)
    assert len(grid.requests) == 12


def test_a_run_that_asks_for_no_training_ends_normally():
    assert not trained(encrypted(FedAvg(fraction_train=0, fraction_evaluate=0)), grid_of(3), 2)


def test_a_sample_that_is_too_small_ends_in_an_error_with_the_remedy(tmp_path):
    grid = grid_of(3)
    with pytest.raises(ringfed.FederationError, match="no round committed.* min_train_nodes=3"):
        trained(encrypted(FedAvg(0.5, 0, min_available_nodes=3)), grid, 3)
    pinned = grid_of(4, node_config=in_folders(provision(tmp_path, 4, PINNED)))
    with pytest.raises(ringfed.ConfigError, match="samples 2 of 4 .* the roster's"):
        trained(encrypted(FedAvg(0.5, 0), folder=tmp_path / "coordinator"), pinned, 100)
    assert not pinned.requests
    assert trained(encrypted(FedAvg(0.5, 0, min_train_nodes=3, min_available_nodes=3)), grid)


def connected_in_rounds(grid, counts):
    """An `evaluate_fn` after which the next of so many clients are connected."""
    everyone = grid.get_node_ids()

    def connect(server_round, arrays):
        grid.get_node_ids = lambda: everyone[: counts[min(server_round, len(counts) - 1)]]

    return connect


def test_a_sample_that_grows_is_waited_for():
    grid = grid_of(6)
    connect = connected_in_rounds(grid, [3, 3, 6])
    strategy = encrypted(FedAvg(0.5, 0, min_available_nodes=3))
    result = strategy.start(grid, record(ZEROS), 3, evaluate_fn=connect)
    assert list(result.train_metrics_clientapp) == [3]

    # FedAvg sizes its sample before it waits, so its first may be smaller than all others.
    late, counts = grid_of(3), iter([0])
    late.get_node_ids = lambda: list(late.contexts)[: next(counts, 3)]
    assert trained(encrypted(FedAvg(1, 0, min_available_nodes=3)), late, 2)

    class WarmingUp(FedAvg):
        def configure_train(self, server_round, *arguments):
            self.fraction_train = 1.0 if server_round == 3 else 0.5
            return super().configure_train(server_round, *arguments)

    assert trained(encrypted(WarmingUp(0.5, 0, min_available_nodes=3)), grid_of(3), 3)


@pytest.mark.parametrize("minimum, committed", [(None, [1, 3]), (2, [1, 2, 3])])
def test_when_one_of_three_leaves_two_are_summed_only_on_request(minimum, committed):
    grid = grid_of(3)
    connect = connected_in_rounds(grid, [3, 2, 3])
    result = encrypted(min_participants=minimum).start(grid, record(ZEROS), 3, evaluate_fn=connect)
    assert list(result.train_metrics_clientapp) == committed
    assert len(grid.sent("upload")) == (8 if minimum else 6)


def test_a_mask_and_a_dead_variance_survive():
    mask, variance = np.tri(40, dtype=np.float32), np.float32([0, 1e-30, 0.7] * 300)
    start = {"mask": mask, "bn.running_var": variance}
    found = trained(encrypted(), grid_of(5, lambda index, sent: sent), 3, start)
    assert found["mask"].tobytes() == mask.tobytes()
    assert (found["bn.running_var"] >= 0).all() and not found["bn.running_var"][::3].any()
    np.testing.assert_allclose(found["bn.running_var"], variance, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    "name, options",
    [
        ("FedAdam", {}),
        ("FedYogi", {"eta": 0.1}),
        ("FedAdagrad", {}),
        ("FedAvgM", {"server_momentum": 0.9}),
    ],
)
def test_a_negative_variance_is_warned_of_once_and_the_docs_remedy_works(name, options, caplog):
    def variances_under(kind):
        start = {"w": np.float32([0.05]), "bn.running_var": np.float32([0.05])}
        grid = grid_of(3, lambda index, sent: {key: np.float32([0.001]) for key in sent})
        caplog.clear()
        found = []
        encrypted(kind(fraction_evaluate=0, **options)).start(
            grid, record(start), 3, evaluate_fn=lambda _, arrays: found.append(arrays)
        )
        return [arrays["bn.running_var"].numpy()[0] for arrays in found[1:]]

    assert min(variances_under(getattr(strategies, name))) < 0
    assert caplog.text.count("the variance 'bn.running_var' negative") == 1

    page = (Path(__file__).parents[2] / "docs/flower.md").read_text()
    scope = {"FedAvg": FedAvg, "FedAdam": getattr(strategies, name)}
    exec(re.search(r"```python\n(class OnWeightsOnly.*?)```", page, re.DOTALL)[1], scope)
    np.testing.assert_allclose(variances_under(scope["OnWeightsOnly"]), 0.001, atol=1e-6)
    assert "negative" not in caplog.text
