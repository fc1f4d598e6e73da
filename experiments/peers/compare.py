#!/usr/bin/env python3
"""Time ringfed and its peers back to back, and print the ratios as Markdown.

    compare.py target/release/ringfed [aggregate] [cubic] [bootstrap]

Both sides get inputs of the same size and distribution. Each of ringfed's steps is set against
the peer that is fastest at it, once on the CPU's best path and once on the AVX2 path. The two
sides take turns, since a machine's speed drifts. A cell has medians, and the ratios' range.
"""

from __future__ import annotations

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]

TURNS = 5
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
    """Milliseconds for one step in one turn. The lists have an entry for each of PATHS."""

    step: str
    against: str
    theirs: list[float]
    ours: list[float]


Turn = list[Comparison]


def markdown(turns: Sequence[Comparison]) -> str:
    cells = [turns[0].step, ", ".join(sorted({turn.against for turn in turns}))]
    for path in range(len(PATHS)):
        theirs = [turn.theirs[path] for turn in turns]
        ours = [turn.ours[path] for turn in turns]
        ratios = [turn.theirs[path] / turn.ours[path] for turn in turns]
        cells.append(
            f"{statistics.median(theirs):,.2f} / {statistics.median(ours):,.2f}: "
            f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        )
    return f"| {' | '.join(cells)} |"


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


def aggregate(ringfed: Path) -> Iterator[Turn]:
    survey = run_peers("aggregate", "--repeats", "1")
    # Near ties go either way, so the two fastest at each step stay in.
    rivals = {peer for _, step, kinds in STEPS for _, peer in ranked(survey, step, kinds)[:2]}
    for _ in range(TURNS):
        peers = run_peers("aggregate", "--repeats", "1", "--only", *rivals)
        runs = run_ringfed(ringfed, "kernels")
        ours = {
            rows[0]["name"]: [row["ms_per_million"] for row in rows]
            for rows in zip(*runs, strict=True)
        }
        turn = []
        for name, step, kinds in STEPS:
            theirs, peer = ranked(peers, step, kinds)[0]
            turn.append(Comparison(name, peer, [theirs] * len(PATHS), ours[name]))
        yield turn + [Comparison(name, by, ours[by], ours[name]) for name, by in OWN_YARDSTICKS]


def ranked(peers: dict[str, Row], step: str, kinds: tuple[str, ...]) -> list[tuple[float, str]]:
    return sorted((report[step], peer) for peer, report in peers.items() if peer.startswith(kinds))


def cubic(ringfed: Path) -> Iterator[Turn]:
    """ringfed encrypts with a public key. Peers are timed with one, and with the secret key."""
    for _ in range(TURNS):
        peers = run_peers("cubic")
        runs = run_ringfed(ringfed, "activation", "--ring-degrees", "8192")
        rows = [row for rows in runs for row in rows if row["refresh"] == "none"]
        step = f"cubic, error {max(row['max_error'] for row in rows):.1e}"
        ours = [row["total_ms"] for row in rows]
        turn = []
        for symmetric in (False, True):
            theirs, peer = min(
                (report["encrypt_ms"] + report["evaluate_ms"] + report["decrypt_ms"], peer)
                for peer, report in peers.items()
                if report["settings"]["symmetric"] == symmetric
            )
            turn.append(Comparison(step, peer, [theirs] * len(PATHS), ours))
        yield turn


def bootstrap(ringfed: Path) -> Iterator[Turn]:
    """One turn, against the peer's set that leaves as many products as ringfed's preset."""
    [(peer, report)] = run_peers("bootstrap", "--only", "10-levels").items()
    runs = run_ringfed(ringfed, "refresh", "--scalings", "rounded", "--repeats", "1")
    rows = [row for rows in runs for row in rows if row["slots"] == report["slots"]]
    step = f"public refresh, {min(row['precision_bits'] for row in rows):.1f} bits"
    against = f"{peer}, {report['precision_bits_mean_error']} bits"
    theirs = [1000 * report["bootstrap_s"]] * len(PATHS)
    yield [Comparison(step, against, theirs, [1000 * row["seconds"] for row in rows])]


PARTS: dict[str, Callable[[Path], Iterator[Turn]]] = {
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
        for turns in zip(*PARTS[part](options.ringfed.resolve()), strict=True):
            print(markdown(turns), flush=True)


if __name__ == "__main__":
    main()
