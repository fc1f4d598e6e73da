"""The example on Flower's own runtimes, by the commands of docs/flower.md."""

import json
import re
import subprocess
import sys
import tempfile
import time

import pytest
from conftest import EXAMPLES, offline, provision

pytestmark = offline

APP = EXAMPLES / "flower"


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


def accuracy_after(*options):
    ran = subprocess.run(
        ["flwr", "run", APP, "--stream", *options], capture_output=True, text=True, timeout=900
    )
    log = ran.stdout + ran.stderr
    print(log)
    assert ran.returncode == 0 and "abandoned" not in log
    assert set(re.findall(r"(\d+) failures", log)) == {"0"}
    return float(re.findall(r"MetricRecord: {'accuracy': ([\d.]+)}", log)[-1])


def test_on_ray_it_matches_plain_fedavg_when_two_of_twenty_fail():
    script = EXAMPLES.parent / "benchmarks/flower_rounds.py"
    words = [sys.executable, script, "--hidden=64", "--repeats=1"]
    printed = subprocess.check_output(words, timeout=900)
    rows = {row["kind"]: row for row in json.loads(printed)["rows"]}
    assert 0 < rows["ringfed"]["largest_difference"] < 1e-5
    assert 0 < rows["ringfed first"]["largest_difference"] < 1e-5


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
        config = f'partition-id={index} num-partitions=3 ringfed-folder="{folder}"'
        node = ["--superlink=127.0.0.1:8000", f"--port={9094 + index}", f"--node-config={config}"]
        start("flower-supernode", "--insecure", *node)
    coordinator = tmp_path / "federation/coordinator"
    assert accuracy_after(f'--run-config=rounds=2 clients=3 folder="{coordinator}"') > 0.7
    assert all((folder / "state/ledger").exists() for folder in folders)
