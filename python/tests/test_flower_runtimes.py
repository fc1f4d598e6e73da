"""The example on Flower's own runtimes, by the commands of docs/flower.md."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time

import pytest
from conftest import EXAMPLES, offline, provision

pytestmark = offline

APP = EXAMPLES / "flower"
LARGE_APP = """
import numpy as np
from flwr.app import ArrayRecord, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from flwr.serverapp import ServerApp
from flwr.serverapp.strategy import FedAvg

from ringfed.flower import EncryptedAggregation, EncryptionMod

client = ClientApp(mods=[EncryptionMod()])
server = ServerApp()


@client.train()
def train(message, context):
    step = np.float32(2 * context.node_config["partition-id"])
    arrays = ArrayRecord([each + step for each in message.content["arrays"].to_numpy_ndarrays()])
    content = RecordDict({"arrays": arrays, "metrics": MetricRecord({"num-examples": 1})})
    return Message(content, reply_to=message)


@server.main()
def main(grid, context):
    start = np.random.default_rng(0).random((context.run_config["hidden"], 10**6), np.float32)
    strategy = EncryptedAggregation(FedAvg(fraction_evaluate=0))
    mean = strategy.start(grid, ArrayRecord(list(start)), 1).arrays.to_numpy_ndarrays()
    print("largest error:", max(np.abs(a - b - 1).max() for a, b in zip(mean, start, strict=True)))
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("FLWR_HOME", str(tmp_path))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    (tmp_path / "config.toml").write_text(
        '[superlink]\ndefault = "here"\n[superlink.here]\n'
        'address = "127.0.0.1:8000"\ninsecure = true\n'
    )
    started = []

    def start(*words):
        log = (tmp_path / f"{len(started)}.log").open("w")
        started.append(subprocess.Popen(words, stdout=log, stderr=log))

    # Ray notes its cluster there for later runs to join. tmp_path is too long for its sockets.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        monkeypatch.setenv("RAY_TMPDIR", folder)
        yield start
        for process in reversed(started):
            process.terminate()
            process.wait(60)


def start_superlink(start, *options):
    start("flower-superlink", "--insecure", "--disable-runtime-dependency-installation", *options)
    for _ in range(30):
        if subprocess.run(["flwr", "list"], capture_output=True).returncode == 0:
            return
        time.sleep(1)
    pytest.fail("the SuperLink did not start")


def start_supernode(start, index, config=""):
    config = f"--node-config=partition-id={index} num-partitions=3 {config}".strip()
    node = ["--superlink=127.0.0.1:8000", f"--port={9094 + index}", config]
    start("flower-supernode", "--insecure", *node)


def log_of(app, *options):
    ran = subprocess.run(
        ["flwr", "run", app, "--stream", *options], capture_output=True, text=True, timeout=1800
    )
    log = ran.stdout + ran.stderr
    print(log)
    assert ran.returncode == 0 and "abandoned" not in log
    assert set(re.findall(r"(\d+) failures", log)) == {"0"}
    return log


def accuracy_after(*options):
    return float(re.findall(r"MetricRecord: {'accuracy': ([\d.]+)}", log_of(APP, *options))[-1])


def test_on_ray_it_matches_plain_fedavg_when_two_of_twenty_fail(tmp_path, monkeypatch):
    monkeypatch.setenv("FLWR_HOME", str(tmp_path))
    script = EXAMPLES.parent / "benchmarks/flower_rounds.py"
    words = [sys.executable, script, "--hidden=64", "--repeats=1"]
    printed = subprocess.check_output(words, timeout=900)
    rows = {row["kind"]: row for row in json.loads(printed)["rows"]}
    for kind in ("ringfed", "ringfed first", "ringfed protocol 1"):
        assert 0 < rows[kind]["largest_difference"] < 1e-5
    # Another machine of a cluster would not find a file.
    assert not (tmp_path / "ringfed").exists()


@pytest.mark.slow
def test_the_simulation_runtime_on_a_ray_cluster(start, tmp_path, monkeypatch):
    head = ["--head", "--node-ip-address=127.0.0.1", "--include-dashboard=false", "--block"]
    start("ray", "start", *head, "--num-cpus=0")
    start("ray", "start", "--address=127.0.0.1:6379", "--node-ip-address=127.0.0.1", "--block")
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:6379")
    start_superlink(start, "--simulation")
    assert accuracy_after("--federation-config=num-supernodes=20") > 0.85
    # The head has no processor, so the clients ran on the other node.
    assert "ClientAppActor" in subprocess.check_output(
        [sys.executable, "-c", "import ray; ray.init(); print(ray._private.state.actors())"],
        text=True,
    )


@pytest.mark.slow
def test_the_deployment_runtime_with_a_pinned_roster(start, tmp_path):
    folders = provision(tmp_path / "federation", 3, "crypto.reveal=coordinator")
    start_superlink(start)
    for index, folder in enumerate(folders):
        start_supernode(start, index, f'ringfed-folder="{folder}"')
    coordinator = tmp_path / "federation/coordinator"
    assert accuracy_after(f'--run-config=rounds=2 clients=3 folder="{coordinator}"') > 0.7
    assert all((folder / "state/ledger").exists() for folder in folders)


@pytest.mark.slow
def test_the_deployment_runtime_with_a_model_too_large_for_a_context(start, tmp_path):
    """It has 25 million parameters, or as many millions as RINGFED_MILLIONS says."""
    app = tmp_path / "large"
    app.mkdir()
    shutil.copy(APP / "pyproject.toml", app)
    (app / "app.py").write_text(LARGE_APP)
    start_superlink(start)
    for index in range(2):
        start_supernode(start, index)
    log = log_of(app, f"--run-config=hidden={os.environ.get('RINGFED_MILLIONS', 25)}")
    assert float(re.search(r"largest error: (\S+)", log)[1]) < 1e-6
    assert not list((tmp_path / "ringfed").iterdir())
