import ctypes
import json
import signal
import subprocess
import sys
import threading
import time

import ml_dtypes
import numpy as np
import pytest
from conftest import provision, weighted_mean

import ringfed

SMALL = {"w": np.zeros(3, np.float32)}


def odd_model(seed):
    rng = np.random.default_rng(seed)
    return {
        "transposed": rng.normal(size=(5, 7)).astype(np.float32).T,
        "strided": rng.normal(size=40)[::-3],
        "big-endian": rng.normal(size=9).astype(">f4"),
        "broadcast": np.broadcast_to(np.float32(rng.normal()), (2, 3)),
        "half": rng.normal(size=6).astype(np.float16),
        "brain": rng.normal(size=6).astype(ml_dtypes.bfloat16),
        "scalar": np.float32(rng.normal()),
        "list": [1.5, float(seed)],
        "empty": np.zeros((0, 4), np.float32),
        "num_batches_tracked": np.array(50_000 + 7 * seed),
        "big-endian integers": rng.integers(-999, 999, 5).astype(">i2"),
        "mask": rng.random(8) < 0.5,
        "größe/\n": np.full(2, 200 + seed, np.uint8),
    }


def test_odd_arrays_keep_their_order_shapes_and_types(federation):
    updates, weights = [odd_model(seed) for seed in range(3)], [600, 250, 151]
    # The order of an update's tensors does not matter.
    updates[1] = dict(reversed(updates[1].items()))
    for own, mean in zip(updates, federation().average(updates, weights), strict=True):
        assert list(mean) == list(own)
        for name, found in mean.items():
            given = np.asarray(own[name])
            assert (found.shape, found.dtype.name) == (given.shape, given.dtype.name)
            assert found.flags.writeable and found.flags.aligned
            expected = weighted_mean([update[name] for update in updates], weights)
            if given.dtype.kind in "iub":
                np.testing.assert_array_equal(found, np.rint(expected))
            else:
                # Half a spacing for each site's dither, and half for rounding the mean.
                half = {"bfloat16": 2**-8, "float16": 2**-11}.get(given.dtype.name, 0)
                sizes = [np.abs(np.asarray(update[name], float)) for update in updates]
                bound = half * (weighted_mean(sizes, weights) + np.abs(found.astype(float))) + 1e-6
                assert (np.abs(found.astype(float) - expected) <= bound).all(), name


@pytest.mark.parametrize(
    "model, kind, words",
    [
        ([np.zeros(2)], TypeError, "maps names to arrays"),
        ({}, ringfed.ModelError, "no values"),
        ({1: np.zeros(2)}, ringfed.ModelError, "must be a string"),
        ({"w": np.zeros(2, complex)}, ringfed.ModelError, '"w" has type complex128'),
        ({"w": "text"}, ringfed.ModelError, '"w" has type str'),
        ({"w": None}, ringfed.ModelError, '"w" has type object'),
        ({"w": [[1], [1, 2]]}, ringfed.ModelError, "'w' is not a plain array"),
        ({"w": np.ma.masked_all(2)}, ringfed.ModelError, "'w' is masked"),
        ({"w": np.zeros((1,) * 17)}, ringfed.ModelError, '"w": too many dimensions'),
        ({"w": [0, np.nan]}, ringfed.ModelError, '"w" holds NaN at index 1'),
        ({"__metadata__": [0.0]}, ringfed.ModelError, "rename"),
    ],
)
def test_a_model_that_cannot_be_averaged_is_refused_by_name(tmp_path, model, kind, words):
    with pytest.raises(kind, match=words):
        ringfed.Participant(model, 1, tmp_path)


def test_bad_arguments_are_refused_before_anything_is_sent(tmp_path, monkeypatch):
    [folder, *_] = provision(tmp_path, 3)
    monkeypatch.delenv("RINGFED_FOLDER", raising=False)
    for arguments, options, words in [
        ((1,), {}, "ringfed run"),
        ((1, tmp_path), {}, "has no identity.key"),
        ((1, tmp_path / "coordinator"), {}, "participant's folder"),
        ((-1, folder), {}, "whole number"),
        ((0.5, folder), {}, "whole number"),
        (("7", folder), {}, "whole number"),
        ((2**51, folder), {}, "at most 2"),
        ((1, folder), {"settings": {"crypto.range": 1}}, "depart from the signed roster"),
        ((1, folder), {"settings": {"crypto.clipp": True}}, "clipp"),
        ((1, folder), {"settings": {"crypto": {"clip": True}}}, "section.key"),
    ]:
        with pytest.raises(ringfed.ConfigError, match=words):
            ringfed.Participant(SMALL, *arguments, **options)


def test_a_refused_update_leaves_the_round_open_and_the_others_go_on(federation):
    sites = federation(4, "crypto.range=64")

    def site(index):
        with sites.join(index, SMALL) as participant:
            round = next(participant)
            for bad, words in [
                ({"w": np.float32([0, np.nan, 0])}, '"w" holds NaN'),
                ({"w": np.float32([0.5, 9, 100])}, '"w" holds 100.* crypto.range'),
                ({"w": np.zeros(4, np.float32)}, r"float32 \[4\].*float32 \[3\]"),
                ({"w": np.zeros(3)}, "float64"),
                ({"v": SMALL["w"]}, '"w" .* is missing'),
            ]:
                with pytest.raises(ringfed.ModelError, match=words):
                    round.submit(bad)
            with pytest.raises(TypeError, match="'loss' is not a single number"):
                round.submit(SMALL, {"loss": np.zeros(2)})
            with pytest.raises(ValueError, match="from 0 to 1"):
                round.submit(SMALL, {"accuracy": 93})
            if index < 3:
                round.submit({"w": np.full(3, index, np.float32)})
                with pytest.raises(RuntimeError, match="already"):
                    round.submit(SMALL)
            assert list(participant) == []
            return participant.model["w"]

    np.testing.assert_allclose(sites.each(site), np.ones((4, 3)), atol=1e-6)
    assert [out["name"] for out in sites.rounds()[0]["left_out"]] == ["site3"]


def test_rounds_build_on_each_other_and_metrics_stay_at_the_site(federation, tmp_path, caplog):
    sites = federation(3, "federation.rounds=3", "crypto.range=64")

    def site(index):
        first = {"w": np.full(3, 10 * index + 1, np.float32), "far": np.zeros(1, np.float32)}
        participant = sites.join(
            index,
            first,
            out=tmp_path / f"own{index}",
            settings={"crypto.clip": True},
            evaluate=lambda model: {"first": model["w"][0]},
        )
        for round in participant:
            round.model["w"] += index
            round.model["far"][:] = 1e9 if round.number == 1 else 0
            round.submit(round.model, {"loss": 0.25, "secret-metric": 7, "diverged": np.nan})
        return participant.model["w"][0]

    assert sites.each(site) == pytest.approx([4, 4, 4], abs=1e-5)
    lines = [json.loads(line) for line in (tmp_path / "own1/rounds.jsonl").open()]
    assert [(line["round"], line["loss"], line["clipped"]) for line in lines] == [
        (1, 0.25, 1),
        (2, 0.25, 0),
        (3, 0.25, 0),
    ]
    assert lines[1]["metrics"] == pytest.approx({"first": 3, "secret-metric": 7}, abs=1e-5)
    assert (tmp_path / "own1/model.safetensors").exists()
    assert "secret-metric" not in json.dumps(sites.rounds())
    assert "1 values were clipped" in caplog.text
    [stranger] = provision(tmp_path / "other", 1)
    with pytest.raises(ringfed.StorageError, match="another federation"):
        ringfed.Participant(SMALL, 1, stranger, out=tmp_path / "own1")


def test_a_site_with_another_model_is_told_how_it_differs(federation):
    sites = federation(4)

    def site(index):
        model = SMALL if index < 3 else {"w": np.zeros((3, 1), np.float32)}
        try:
            for round in sites.join(index, model):
                round.submit(model)
        except ringfed.ModelError as error:
            return str(error)

    *fine, odd = sites.each(site)
    assert fine == [None] * 3 and "float32 [3, 1], but the model's is float32 [3]" in odd


def test_a_coordinator_that_gives_up_is_a_federation_error(federation):
    sites = federation(3, "federation.max_abandoned=1")

    def site(index):
        with pytest.raises(ringfed.FederationError, match="gave up"):
            list(sites.join(index, SMALL))

    sites.each(site)


def test_waiting_releases_the_gil_times_out_and_closing_frees_the_folder(federation):
    sites = federation()
    with sites.join(0, SMALL, timeout=0.5) as participant:
        with pytest.raises(ringfed.ConfigError, match="in use"):
            sites.join(0, SMALL)
        with pytest.raises(TimeoutError):
            next(participant)
        ran = threading.Event()
        threading.Timer(0.05, ran.set).start()
        participant._session.wait(1.0)
        assert ran.is_set()
    assert list(participant) == []
    sites.join(0, SMALL).close()


def test_a_forked_child_neither_hangs_nor_hangs_up(federation):
    script = """if True:
        import os, sys, ringfed
        settings = {"network.connect": sys.argv[2]}
        participant = ringfed.Participant({"w": [0.0]}, 1, sys.argv[1], settings=settings)
        for round in participant:
            if os.fork() == 0:
                sys.exit()
            assert os.wait()[1] == 0
            round.submit({"w": [2.0]})
        assert abs(participant.model["w"][0] - 2) < 1e-5
    """
    sites = federation(1)
    subprocess.run(
        [sys.executable, "-c", script, sites.folders[0], sites.address], check=True, timeout=60
    )


def test_ctrl_c_interrupts_the_wait(federation):
    script = """if True:
        import sys, ringfed
        settings = {"network.connect": sys.argv[2]}
        with ringfed.Participant({"w": [0.0]}, 1, sys.argv[1], settings=settings) as participant:
            try:
                print(flush=True)
                next(participant)
            except KeyboardInterrupt:
                sys.exit(42)
    """
    sites = federation()
    with subprocess.Popen(
        [sys.executable, "-c", script, sites.folders[0], sites.address],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 42


@pytest.mark.slow
def test_the_connection_outlasts_training_that_holds_the_gil(federation, caplog):
    sites = federation(1, "federation.round_timeout=2m", "federation.max_abandoned=1")
    with sites.join(0, SMALL) as participant:
        for round in participant:
            # Longer than QUIC's idle timeout. PyDLL keeps the GIL.
            ctypes.PyDLL(None).sleep(40)
            round.submit(SMALL)
    assert "trying again" not in caplog.text
    assert [line["abandoned"] for line in sites.rounds()] == [None]


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "30s"])
def test_a_timeout_that_is_no_time_is_refused_at_once(tmp_path, timeout):
    with pytest.raises(ringfed.ConfigError, match="timeout is"):
        ringfed.Participant(SMALL, 1, tmp_path, timeout=timeout)
