#!/usr/bin/env python3
"""Time ringfed and its peers back to back on one core, and print the ratios as Markdown.

    compare.py target/release/ringfed

Both sides average 10 updates of 1M float32 values (normal, sd 0.05). Each of ringfed's steps is
set against the peer that is fastest at it. RINGFED_SIMD=avx2 measures the AVX2 path.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CKKS_PEERS = ("tenseal", "openfhe")
CLIENT, SERVER, REVEAL = "client_protect_serialise_ms", "server_deserialise_add_ms", "reveal_ms"

# A row of `ringfed experiment kernels`, the peers' step, and what the peers' names start with.
COMPARISONS: list[tuple[str, str, tuple[str, ...]]] = [
    ("participant", CLIENT, CKKS_PEERS),
    ("participant", CLIENT, ("flower",)),
    ("participant_public_key", CLIENT, ("openfhe-public-key",)),
    ("coordinator", SERVER, CKKS_PEERS),
    ("open", REVEAL, CKKS_PEERS),
]


def run_json(*command: str | Path) -> Any:
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ringfed", type=Path, help="a release build")
    parser.add_argument("--repeats", default="3", help="rounds for each peer")
    options = parser.parse_args()

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    script = Path(__file__).with_name("peers.py")
    peers = run_json(sys.executable, script, "aggregate", "--repeats", options.repeats)["results"]
    with tempfile.TemporaryDirectory() as out:
        kernels = [options.ringfed.resolve(), "experiment", "kernels", "--json", "--out", out]
        rows = run_json(*kernels)["rows"]
    ours = {row["name"]: row["ms_per_million"] for row in rows}

    print("| Step | ringfed, ms | Fastest peer | Peer, ms | Ratio |\n|---|---|---|---|---|")
    for name, step, families in COMPARISONS:
        timed = [
            (report[step], peer)
            for peer, report in peers.items()
            if peer.startswith(families) and step in report
        ]
        if not timed:
            sys.exit(f"no peer of {families} ran; install requirements.txt under Python 3.10")
        theirs, peer = min(timed)
        print(f"| {name} | {ours[name]:.2f} | {peer} | {theirs:.1f} | {theirs / ours[name]:.1f} |")


if __name__ == "__main__":
    main()
