"""An update that a release left waiting at a pinned Flower client is uploaded once, and only once.

`tickets-RELEASE` is from a throw-away round, so its keys are public. It has the client's folder,
its context's terms, and the server's request. RINGFED_WRITE_TICKETS=N records those of release N.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
from conftest import offline, provision
from flwr.app import ArrayRecord, ConfigRecord, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from flwr.serverapp.strategy import FedAvg
from memory_grid import MemoryGrid, copy, step_of

from ringfed.flower import EncryptedAggregation, EncryptionMod

pytestmark = offline

HERE = Path(__file__).parent
NODE = 100


def update():
    return ArrayRecord([np.array([1.0, -2.0, 0.5], np.float32)])


def new_grid(folders):
    app = ClientApp(mods=[EncryptionMod()])

    @app.train()
    def train(message, context):
        content = RecordDict({"model": update(), "metrics": MetricRecord({"num-examples": 7})})
        return Message(content, reply_to=message)

    return MemoryGrid(app, len(folders), lambda index: {"ringfed-folder": str(folders[index])})


def record(fixture, scratch):
    folders = provision(scratch, 3, "crypto.reveal=coordinator")
    grid = new_grid(folders)

    def intercept(message, deliver):
        if step_of(message) == "upload" and message.metadata.dst_node_id == NODE:
            shutil.copytree(folders[0], fixture / "site", ignore=shutil.ignore_patterns("lock"))
            (fixture / "upload-request").write_bytes(message.content["ringfed"]["body"])
            terms = dict(grid.contexts[NODE].state["ringfed.terms"])
            (fixture / "terms.json").write_text(json.dumps(terms, default=bytes.hex) + "\n")
        return deliver(message)

    fixture.mkdir()
    (fixture / ".gitattributes").write_text("* binary\n")
    grid.intercept = intercept
    strategy = EncryptedAggregation(FedAvg(fraction_evaluate=0), folder=scratch / "coordinator")
    assert strategy.start(grid, update(), 1).arrays


def test_a_released_ticket_gives_one_upload(tmp_path):
    if release := os.environ.get("RINGFED_WRITE_TICKETS"):
        record(HERE / f"tickets-{release}", tmp_path / "recorded")
    for fixture in {HERE / "tickets-1", *HERE.glob("tickets-*")}:
        site = shutil.copytree(fixture / "site", tmp_path / fixture.name)
        grid = new_grid([site])
        terms = json.loads((fixture / "terms.json").read_text())
        terms |= {name: bytes.fromhex(text) for name, text in terms.items() if type(text) is str}
        context = grid.contexts[NODE]
        context.state["ringfed.terms"] = ConfigRecord(terms)
        if fixture.name == "tickets-1":  # Later releases keep the update in the folder.
            context.state["ringfed.update"] = update()
        fields = ConfigRecord({"step": "upload", "body": (fixture / "upload-request").read_bytes()})
        request = Message(RecordDict({"ringfed": fields}), NODE, "train")

        # Each copy of the context holds the terms, so only the folder can stop the second.
        first, second = (grid.app(copy(request), copy(context)) for _ in range(2))
        assert not first.has_error(), first.error.reason
        assert first.content["ringfed.frames"]["frames"].data
        assert "uploaded already" in second.error.reason
