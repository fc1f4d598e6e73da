#!/usr/bin/env python3
"""Single-threaded benchmarks of peer libraries for encrypted federated aggregation.

    peers.py aggregate --params 1000000 --clients 10
    peers.py cubic
    peers.py bootstrap

Each subcommand prints one JSON document. Every case runs in its own process under
a time and a memory limit, and a peer that cannot be imported is skipped with a
note. Timings are wall-clock medians. Linux only.
"""

from __future__ import annotations

import os

# These are read when the libraries load, so they must precede the imports.
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    FLWR_TELEMETRY_ENABLED="0",
    FLWR_DISABLE_UPDATE_CHECK="1",
    RAY_USAGE_STATS_ENABLED="0",
)

import argparse
import json
import multiprocessing
import platform
import resource
import sys
import time
from collections.abc import Callable
from importlib import import_module, metadata
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from aggregate import Workload, aggregation_cases
from bootstrap import bootstrap_cases
from cubic import cubic_cases
from harness import Case, Report


def run_in_child(case: Case, results: Connection) -> None:
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Native code prints warnings.
    try:
        import_module(case.package)
    except ImportError as error:
        results.send({"skipped": f"{case.package} is not installed or does not load: {error}"})
        return
    report: Report = {"version": metadata.version(case.package)}
    try:
        report.update(case.benchmark())
    except Exception as error:  # One peer's failure must not lose the other results.
        report["failed"] = f"{type(error).__name__}: {error}"
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    results.send({**report, "peak_rss_gb": round(peak_bytes / 1e9, 2)})


def resident_gb(pid: int | None) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e9


def run_case(case: Case, max_seconds: float, max_gb: float) -> Report:
    processes = multiprocessing.get_context("spawn")
    receiver, sender = processes.Pipe(duplex=False)
    child = processes.Process(target=run_in_child, args=(case, sender))
    child.start()
    sender.close()
    deadline = time.monotonic() + max_seconds
    try:
        while not receiver.poll(0.25):
            if time.monotonic() > deadline:
                return {"skipped": f"exceeded {max_seconds:g} s"}
            if resident_gb(child.pid) > max_gb:
                return {"skipped": f"exceeded {max_gb:g} GB"}
        report: Report = receiver.recv()
        return report
    except EOFError:
        child.join()
        return {"failed": f"the process ended with exit code {child.exitcode}"}
    finally:
        child.kill()
        child.join()


def at_least(minimum: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if int(text) < minimum:
            raise argparse.ArgumentTypeError(f"must be at least {minimum}")
        return int(text)

    return integer


def build_parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument(
        "--only", nargs="+", default=[""], help="run the cases whose name contains any of these"
    )
    shared.add_argument("--max-seconds", type=float, default=480, help="limit for each case")
    shared.add_argument("--max-gb", type=float, default=14, help="limit for each case")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, repeats: int) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, parents=[shared], help=summary)
        subparser.add_argument("--repeats", type=at_least(1), default=repeats)
        return subparser

    aggregate = command("aggregate", "average protected model updates", repeats=3)
    aggregate.add_argument("--params", type=at_least(1), default=1_000_000)
    aggregate.add_argument("--clients", type=at_least(2), default=10)
    command("cubic", "evaluate a cubic polynomial on 4096 slots", repeats=101)
    command("bootstrap", "bootstrap one full ciphertext", repeats=1)
    return parser


def main() -> int:
    parser = build_parser()
    options = parser.parse_args()
    if options.command == "aggregate":
        cases = aggregation_cases(Workload(options.params, options.clients, options.repeats))
    elif options.command == "cubic":
        cases = cubic_cases(options.repeats)
    else:
        cases = bootstrap_cases(options.repeats)
    selected = [case for case in cases if any(part in case.name for part in options.only)]
    if not selected:
        parser.error(f"--only matches none of: {', '.join(case.name for case in cases)}")

    # One core, inherited by the children, also confines any peer's own thread pool.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    results = {}
    for case in selected:
        print(f"running {case.name}", file=sys.stderr)
        report = run_case(case, options.max_seconds, options.max_gb)
        results[case.name] = {"settings": case.benchmark.keywords, **report}
    document = {
        "options": vars(options),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "results": results,
    }
    print(json.dumps(document, indent=2))
    return int(any("failed" in report for report in results.values()))


if __name__ == "__main__":
    sys.exit(main())
