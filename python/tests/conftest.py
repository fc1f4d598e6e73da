import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ringfed

EXAMPLES = Path(__file__).parent.parent / "examples"
COMMAND = [sys.executable, "-m", "ringfed"]

offline = pytest.mark.skipif(
    "RINGFED_OFFLINE" not in os.environ, reason="run Flower only under python/tests/offline"
)


def command(*arguments, timeout=120, **options):
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)


def provision(out, count, *settings):
    """Returns the participants' folders. A setting may also be a flag."""
    names = [f"site{index}" for index in range(count)]
    sets = [word if word.startswith("--") else f"--set={word}" for word in settings]
    made = command(
        "provision", f"--out={out}", "--host=127.0.0.1", f"--participants={','.join(names)}", *sets
    )
    assert made.returncode == 0, made.stderr
    return [out / name for name in names]


def weighted_mean(arrays, weights):
    return sum(
        np.asarray(a).astype(np.float64) * w for a, w in zip(arrays, weights, strict=True)
    ) / sum(weights)


class Federation:
    """A coordinator in a process of its own. Its participants are threads of this one."""

    def __init__(self, folder, count, settings):
        self.folders = provision(folder, count, *settings)
        self.out = folder / "out"
        ports = ["--set=network.listen=127.0.0.1:0", "--set=network.monitor=127.0.0.1:0"]
        self.coordinator = subprocess.Popen(
            [*COMMAND, "coordinator", folder / "coordinator", "--supervised", "--out", self.out]
            + ports,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.address = json.loads(self.coordinator.stdout.readline())["address"]

    def join(self, index, model, examples=1, settings=None, **options):
        settings = {"network.connect": self.address, **(settings or {})}
        options.setdefault("timeout", 60)
        folder = self.folders[index]
        return ringfed.Participant(model, examples, folder, settings=settings, **options)

    def each(self, site):
        """What `site(index)` returns at every participant."""
        with ThreadPoolExecutor(len(self.folders)) as pool:
            return list(pool.map(site, range(len(self.folders))))

    def average(self, updates, weights, **options):
        """The final model at each participant, after one round."""

        def site(index):
            with self.join(index, updates[index], weights[index], **options) as participant:
                for round in participant:
                    round.submit(updates[index])
                return participant.model

        return self.each(site)

    def rounds(self):
        self.coordinator.wait(30)
        return [json.loads(line) for line in (self.out / "rounds.jsonl").read_text().splitlines()]


@pytest.fixture
def federation(tmp_path):
    started = []

    def start(count=3, *settings):
        started.append(Federation(tmp_path, count, ["federation.rounds=1", *settings]))
        return started[-1]

    yield start
    for each in started:
        each.coordinator.kill()
        each.coordinator.communicate()
