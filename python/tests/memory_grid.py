"""Flower's Grid in one process. Messages and contexts are pickled, as between real processes."""

import os
import pickle
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from unittest import mock

from flwr.app import Context, RecordDict
from flwr.serverapp import Grid

# Newer releases stamp each message with this.
with suppress(ImportError):
    from flwr.supercore.task_identity import TaskIdentity

    TaskIdentity.run_id = TaskIdentity.node_id = TaskIdentity.task_id = 1


def copy(value):
    return pickle.loads(pickle.dumps(value))


def step_of(message):
    return message.content.config_records.get("ringfed", {}).get("step")


class MemoryGrid(Grid):
    """Nodes are numbered from 100. `intercept(message, deliver)` returns the reply, or None."""

    def __init__(self, app, count, node_config=lambda index: {}, intercept=None):
        self.app, self.intercept = app, intercept or (lambda message, deliver: deliver(message))
        self.contexts = {}
        for index in range(count):
            config = {"partition-id": index, "num-partitions": count, **node_config(index)}
            self.contexts[100 + index] = Context(1, 100 + index, config, RecordDict(), {})
        self.requests, self.replies, self.unread = [], [], {}
        self.home = tempfile.TemporaryDirectory()

    def handle(self, message, context):
        """As a SuperNode would, with a home that is not the user's."""
        with mock.patch.dict(os.environ, FLWR_HOME=self.home.name):
            return self.app(message, context)

    def waiting(self):
        """The files of unpinned clients."""
        return sorted(Path(self.home.name).glob("ringfed/*"))

    def deliver(self, message):
        node = message.metadata.dst_node_id
        context = copy(self.contexts[node])
        reply = copy(self.handle(copy(message), context))
        self.contexts[node] = context
        self.replies.append(copy(reply))
        return reply

    def sent(self, step):
        return [copy(message) for message in self.requests if step_of(message) == step]

    def get_node_ids(self):
        return list(self.contexts)

    def push_messages(self, messages):
        ids = []
        for message in messages:
            ids.append(str(uuid.uuid4()))
            message.metadata.__dict__["_message_id"] = ids[-1]
            self.requests.append(copy(message))
            if reply := self.intercept(copy(message), self.deliver):
                self.unread[ids[-1]] = reply
        return ids

    def pull_messages(self, message_ids):
        return [self.unread.pop(id) for id in message_ids if id in self.unread]

    def send_and_receive(self, messages, *, timeout=None):
        return self.pull_messages(self.push_messages(messages))

    set_run = run = create_message = None
