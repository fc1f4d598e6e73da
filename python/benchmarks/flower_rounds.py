"""Times rounds of the Flower example on Ray: plain, under SecAgg+, and under ringfed, in one run.

Every round starts from the same model and loses the same two clients, and the kinds take turns.
SecAgg+ exists only on Flower's legacy API, so it is compared with plain FedAvg on that API.

    python/tests/offline python python/benchmarks/flower_rounds.py
"""

import argparse
import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from flwr.app import ArrayRecord, Context, Error, Message
from flwr.client import Client, NumPyClient
from flwr.client.mod import secaggplus_mod
from flwr.clientapp import ClientApp
from flwr.common import ndarrays_to_parameters
from flwr.server import LegacyContext, ServerConfig
from flwr.server.strategy import FedAvg as LegacyFedAvg
from flwr.server.workflow import DefaultWorkflow, SecAggPlusWorkflow
from flwr.server.workflow.constant import MAIN_PARAMS_RECORD
from flwr.serverapp import Grid, ServerApp
from flwr.serverapp.strategy import FedAvg, Strategy
from flwr.simulation import run_simulation

from ringfed.flower import EncryptedAggregation

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples" / "flower"))
import app as example  # noqa: E402

Weights = list[example.Array]

FAILING = (2, 11)
BASELINES = {
    "ringfed": "plain",
    "ringfed first": "plain",
    "ringfed protocol 1": "plain",
    "secagg+": "plain-legacy",
    "secagg+ all": "plain-legacy",
}


class Stopwatch:
    """Wall time, and the processor time of this process with all of Ray's."""

    def __init__(self) -> None:
        self.wall = self.cpu = 0.0

    def time(self, work: Callable[..., Any], *arguments: Any) -> Any:
        cpu, wall = self._cpu_so_far(), time.perf_counter()
        result = work(*arguments)
        self.wall, self.cpu = time.perf_counter() - wall, self._cpu_so_far() - cpu
        return result

    @staticmethod
    def _cpu_so_far() -> float:
        """Under `python/tests/offline`, /proc lists no other processes."""
        ticks = 0
        for file in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                user, system = file.read_text().rpartition(")")[2].split()[11:13]
                ticks += int(user) + int(system)
        return ticks / os.sysconf("SC_CLK_TCK")


class LegacyClient(NumPyClient):
    def __init__(self, context: Context) -> None:
        self.digits = example.own_digits(context)

    def fit(self, parameters: Weights, config: Any) -> tuple[Weights, int, dict[str, Any]]:
        return parameters, len(self.digits[1]), {"loss": example.descend(parameters, *self.digits)}


def legacy_client(context: Context) -> Client:
    return LegacyClient(context).to_client()


def dispatch(message: Message, context: Context) -> Message:
    """Hands a message to the app of its kind. The failing clients train and then never upload."""
    content = message.content
    if "ringfed" in content:
        reply = example.client(message, context)
        uploads = reply.has_content() and "ringfed.frames" in reply.content
    elif "secaggplus_configs" in content:
        uploads = content["secaggplus_configs"]["stage"] == "collect_masked_vectors"
        reply = ClientApp(legacy_client, mods=[secaggplus_mod])(message, context)
    elif "fitins.parameters" in content:
        reply, uploads = ClientApp(legacy_client)(message, context), True
    else:
        reply, uploads = example.train(message, context), True
    if uploads and context.node_config["partition-id"] in FAILING:
        return Message(Error(0, "this client fails on purpose"), reply_to=message)
    return reply


def current_round(strategy: Strategy, grid: Grid, start: Weights, watch: Stopwatch) -> Weights:
    result = watch.time(strategy.start, grid, ArrayRecord(start), 1)
    return list(result.arrays.to_numpy_ndarrays())


def legacy_round(
    fit: Callable[[Grid, Context], None],
    grid: Grid,
    context: Context,
    start: Weights,
    watch: Stopwatch,
) -> Weights:
    strategy = LegacyFedAvg(fraction_evaluate=0, initial_parameters=ndarrays_to_parameters(start))
    legacy = LegacyContext(context, ServerConfig(num_rounds=1), strategy)
    DefaultWorkflow(lambda grid, context: watch.time(fit, grid, context))(grid, legacy)
    return legacy.state.array_records[MAIN_PARAMS_RECORD].to_numpy_ndarrays()


def measure(grid: Grid, context: Context, hidden: int, repeats: int) -> list[dict[str, Any]]:
    start, watch = example.new_weights(hidden), Stopwatch()
    plain = FedAvg(fraction_evaluate=0)
    encrypted: list[Strategy] = []

    def first_encrypted_round() -> Weights:
        """No client is known yet, so their scales take a step of their own."""
        encrypted[:] = [EncryptedAggregation(plain)]
        return current_round(encrypted[0], grid, start, watch)

    def fewest_steps() -> Weights:
        """Clients make new keys for each strategy, so this one gets to know them first."""
        strategy = EncryptedAggregation(plain, protocol=1, fixed_weights=True)
        current_round(strategy, grid, start, watch)
        return current_round(strategy, grid, start, watch)

    # The first has ringfed's 5 of 7 shares. In the second, every client masks with every other.
    secagg, secagg_all = SecAggPlusWorkflow(7, 5), SecAggPlusWorkflow(1.0, 2 / 3)
    kinds: dict[str, Callable[[], Weights]] = {
        "plain": lambda: current_round(plain, grid, start, watch),
        "ringfed first": first_encrypted_round,
        "ringfed": lambda: current_round(encrypted[0], grid, start, watch),
        "ringfed protocol 1": fewest_steps,
        "plain-legacy": lambda: legacy_round(
            DefaultWorkflow().fit_workflow, grid, context, start, watch
        ),
        "secagg+": lambda: legacy_round(secagg, grid, context, start, watch),
        "secagg+ all": lambda: legacy_round(secagg_all, grid, context, start, watch),
    }
    expected = kinds["plain"]()
    samples: dict[str, list[tuple[float, float, float]]] = {kind: [] for kind in kinds}
    for _ in range(1 + repeats):
        for kind, play in kinds.items():
            error = max(np.abs(a - b).max() for a, b in zip(play(), expected, strict=True))
            samples[kind].append((watch.wall, watch.cpu, float(error)))

    rows: dict[str, dict[str, Any]] = {}
    for kind, (_warm_up, *timed) in samples.items():
        walls, cpus, errors = zip(*timed, strict=True)
        rows[kind] = {
            "kind": kind,
            "parameters": sum(array.size for array in start),
            "round_s": statistics.median(walls),
            "fastest_s": min(walls),
            "slowest_s": max(walls),
            "cpu_s": statistics.median(cpus),
            "largest_difference": max(errors),
        }
    for kind, baseline in BASELINES.items():
        row = rows[kind]
        # Each round is set against its neighbour in time, since the machine's load drifts.
        differences = np.subtract(samples[kind][1:], samples[baseline][1:])
        row["added_s"], row["added_cpu_s"], _ = np.median(differences, axis=0).tolist()
        row["times_ringfed"] = row["added_s"] / rows["ringfed"]["added_s"]
    return list(rows.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--hidden", type=int, default=1260, help="1260 give a million parameters")
    parser.add_argument("--repeats", type=int, default=9, help="timed rounds of each kind")
    options = parser.parse_args()

    server, client = ServerApp(), ClientApp()
    client.train()(dispatch)
    rows: list[dict[str, Any]] = []

    @server.main()
    def run(grid: Grid, context: Context) -> None:
        while len(list(grid.get_node_ids())) < options.clients:
            time.sleep(0.1)
        rows.extend(measure(grid, context, options.hidden, options.repeats))

    # "local" starts a Ray of its own, even where a cluster is known.
    ray = {"address": "local", "log_to_driver": False}
    backend: Any = {"client_resources": {"num_cpus": 1}, "init_args": ray}
    run_simulation(server, client, options.clients, backend_config=backend)
    print(json.dumps({"rows": rows}, indent=1))


if __name__ == "__main__":
    main()
