#!/usr/bin/env python3
"""Time ringfed and its peers back to back, and print the ratios as Markdown.

    compare.py target/release/ringfed [aggregate] [cubic] [bootstrap]

Both sides get inputs of the same size and distribution. Each of ringfed's steps is set against
the peer that is fastest at it, once on the CPU's best path and once on the AVX2 path.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]

PATHS = {"Best path": "", "AVX2": "avx2"}
CKKS_PEERS = ("tenseal", "openfhe")
CLIENT, SERVER, REVEAL = "client_protect_serialise_ms", "server_deserialise_add_ms", "reveal_ms"

# A row of `ringfed experiment kernels`, the peers' step, and what the peers' names start with.
STEPS: list[tuple[str, str, tuple[str, ...]]] = [
    ("participant", CLIENT, CKKS_PEERS),
    ("participant", CLIENT, ("flower",)),
    ("participant_public_key", CLIENT, ("openfhe-public-key",)),
    ("coordinator", SERVER, CKKS_PEERS),
    ("open", REVEAL, CKKS_PEERS),
]
# Two rows of `ringfed experiment kernels`, of which the second is the yardstick.
OWN_YARDSTICKS = [("intake", "bare_stream"), ("participant_two_threads", "participant_one_thread")]


@dataclass(frozen=True)
class Comparison:
    """Milliseconds for one step. The lists have an entry for each of PATHS."""

    step: str
    against: str
    theirs: list[float]
    ours: list[float]

    def markdown(self) -> str:
        cells = [
            f"{theirs:,.2f} / {ours:,.2f} = {theirs / ours:.2f}"
            for theirs, ours in zip(self.theirs, self.ours, strict=True)
        ]
        return f"| {self.step} | {self.against} | {' | '.join(cells)} |"


def run_json(*command: str | Path, simd: str = "") -> Any:
    environment = {**os.environ, "RINGFED_SIMD": simd}
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment)
    return json.loads(done.stdout)


def run_peers(*arguments: str) -> dict[str, Row]:
    script = Path(__file__).with_name("peers.py")
    results: dict[str, Row] = run_json(sys.executable, script, *arguments)["results"]
    for name, report in results.items():
        if "skipped" in report:
            sys.exit(f"{name}: {report['skipped']}; requirements.txt says what the peers need")
    return results


def run_ringfed(ringfed: Path, *arguments: str) -> list[list[Row]]:
    """An experiment's rows, on each of PATHS."""
    with tempfile.TemporaryDirectory() as out:
        command = [str(ringfed), "experiment", *arguments, "--json", "--out", out]
        return [run_json(*command, simd=simd)["rows"] for simd in PATHS.values()]


def aggregate(ringfed: Path) -> Iterator[Comparison]:
    peers = run_peers("aggregate")
    runs = run_ringfed(ringfed, "kernels")

    def ours(name: str) -> list[float]:
        return [row["ms_per_million"] for rows in runs for row in rows if row["name"] == name]

    for name, step, families in STEPS:
        theirs, peer = min(
            (report[step], peer) for peer, report in peers.items() if peer.startswith(families)
        )
        yield Comparison(name, peer, [theirs] * len(PATHS), ours(name))
    for name, yardstick in OWN_YARDSTICKS:
        yield Comparison(name, yardstick, ours(yardstick), ours(name))


def cubic(ringfed: Path) -> Iterator[Comparison]:
    """ringfed encrypts with a public key. Peers are timed with one, and with the secret key."""
    peers = run_peers("cubic")
    runs = run_ringfed(ringfed, "activation", "--ring-degrees", "8192")
    rows = [row for rows in runs for row in rows if row["refresh"] == "none"]
    step = f"cubic, error {max(row['max_error'] for row in rows):.1e}"
    for symmetric in (False, True):
        theirs, peer = min(
            (report["encrypt_ms"] + report["evaluate_ms"] + report["decrypt_ms"], peer)
            for peer, report in peers.items()
            if report["settings"]["symmetric"] == symmetric
        )
        yield Comparison(step, peer, [theirs] * len(PATHS), [row["total_ms"] for row in rows])


def bootstrap(ringfed: Path) -> Iterator[Comparison]:
    """Against the peer's set that leaves as many products as ringfed's preset."""
    [(peer, report)] = run_peers("bootstrap", "--only", "10-levels").items()
    runs = run_ringfed(ringfed, "refresh", "--scalings", "rounded", "--repeats", "1")
    rows = [row for rows in runs for row in rows if row["slots"] == report["slots"]]
    yield Comparison(
        f"public refresh, {min(row['precision_bits'] for row in rows):.1f} bits",
        f"{peer}, {report['precision_bits_mean_error']} bits",
        [1000 * report["bootstrap_s"]] * len(PATHS),
        [1000 * row["seconds"] for row in rows],
    )


PARTS: dict[str, Callable[[Path], Iterator[Comparison]]] = {
    part.__name__: part for part in (aggregate, cubic, bootstrap)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ringfed", type=Path, help="a release build")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    options = parser.parse_args()
    for unknown in set(options.parts) - PARTS.keys():
        parser.error(f"{unknown!r} is none of {', '.join(PARTS)}")

    headings = ["Step", "Against", *(f"{path}: their ms / ours" for path in PATHS)]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for part in options.parts or PARTS:
        for comparison in PARTS[part](options.ringfed.resolve()):
            print(comparison.markdown(), flush=True)


if __name__ == "__main__":
    main()
