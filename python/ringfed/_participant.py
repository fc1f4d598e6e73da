"""A participant that trains the user's own model."""

from __future__ import annotations

import json
import math
import os
import time
import weakref
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, SupportsFloat

from . import _logs, _native
from ._arrays import Unpacker, pack
from ._errors import ConfigError, ModelError
from ._settings import assignments, seconds, whole_number

Metrics = Mapping[str, SupportsFloat]

# Python sees Ctrl-C only between two waits.
_WAIT_SECONDS = 0.05
_MAX_METRICS = 100
_MAX_METRIC_NAME = 100


class Participant:
    """One site of a federation. Iterating over it gives each `Round` that it is selected for.

    It connects at once, stays connected on threads of its own, and reconnects after any break.

    Args:
        model: Names and arrays, or a PyTorch state dict. The roster's first participant publishes
            its values as the first model. The others' must have the same names, types and shapes.
        examples: The number of training examples, which weighs this site's updates.
        folder: The folder that `ringfed provision` made for this site. By default the one in
            `RINGFED_FOLDER`, which `ringfed run` sets.
        evaluate: Called with each committed model that arrives. It returns metrics, or None.
        out: A folder for `rounds.jsonl` and the latest `model.safetensors`. Under `ringfed run`,
            the run's own folder takes its place.
        settings: Changes to the folder's settings, such as `{"network.congestion": "bbr"}`.
        timeout: The longest wait for the next round, in seconds, before a `TimeoutError`.

    Raises:
        ConfigError: The folder, a setting, `examples` or `timeout` cannot be used.
        ModelError: `model` cannot be averaged or, while iterating, is not the federation's.
        FederationError: While iterating, the coordinator refused this site or gave up.
    """

    def __init__(
        self,
        model: Mapping[str, Any],
        examples: int,
        folder: str | os.PathLike[str] | None = None,
        *,
        evaluate: Callable[[dict[str, Any]], Metrics | None] | None = None,
        out: str | os.PathLike[str] | None = None,
        settings: Mapping[str, object] | None = None,
        timeout: float | None = None,
    ) -> None:
        self._latest = pack(model)
        self._unpack = Unpacker(model)
        self._evaluate = evaluate
        self._timeout = None if timeout is None else seconds("timeout", timeout)
        self._round: Round | None = None
        weight = whole_number("examples", examples)

        self._run_folder = None
        partition = os.environ.get("RINGFED_PARTITION") if folder is None else None
        if folder is None and not (folder := os.environ.get("RINGFED_FOLDER")):
            raise ConfigError(
                "there is no folder to open: start this script with `ringfed run`, or name a "
                "provisioned folder in RINGFED_FOLDER or as `folder`"
            )
        if partition is not None:
            out = self._run_folder = Path(folder, "out").absolute()
        self._session = _native.Session(
            # Training may change the working directory.
            os.path.abspath(folder),
            assignments(settings),
            self._latest,
            weight,
            None if out is None else os.path.abspath(out),
            save_model=partition in (None, "0"),
        )
        self._close = weakref.finalize(self, self._session.close)
        self._tell_run("joined", f"{weight}\n")
        _logs.flush()

    @property
    def model(self) -> dict[str, Any]:
        """A copy of the latest shared model that has arrived: after the loop, the final one."""
        return self._unpack(self._latest)

    def close(self) -> None:
        """Leaves the federation. The end of the loop or of a `with` block does this too."""
        self._end_round()
        self._close()
        _logs.flush()

    def __enter__(self) -> Participant:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Participant:
        return self

    def __next__(self) -> Round:
        self._end_round()
        began = time.monotonic()
        while self._close.alive:
            match self._wait():
                case ("train", number, _native.Model() as model):
                    self._round = Round(self._session, number, model, self._unpack)
                    return self._round
                case ("commit", number, _native.Model() as model):
                    self._commit(number, model)
                case ("finish", _, _):
                    self._tell_run("finished", "")
                    self.close()
                case None if self._timeout is not None and time.monotonic() - began > self._timeout:
                    raise TimeoutError(f"no round began within {self._timeout} s")
        raise StopIteration

    def _wait(self) -> tuple[str, int, _native.Model | None] | None:
        try:
            return self._session.wait(_WAIT_SECONDS)
        except Exception:
            self.close()
            raise
        finally:
            _logs.flush()

    def _commit(self, number: int, model: _native.Model) -> None:
        self._latest = model
        if number > 0:
            if self._evaluate is not None:
                self._session.note(number, _checked(self._evaluate(self.model)))
            self._session.commit(number, model)

    def _end_round(self) -> None:
        round, self._round = self._round, None
        if round is None:
            return
        if round._refusal is not None and self._run_folder is not None:
            notice = {"version": 1, "sat_out": {"round": round.number, "reason": round._refusal}}
            with self._run_folder.with_name("notices.jsonl").open("a") as notices:
                print(json.dumps(notice), file=notices)
        if round._is_open:
            round.skip()

    def _tell_run(self, marker: str, text: str) -> None:
        if self._run_folder is not None:
            (self._run_folder / marker).write_text(text, newline="")


class Round:
    """A round that awaits this site's update. Going on without one sits the round out."""

    number: int
    """From 1. The numbers of abandoned rounds are not used again."""

    def __init__(
        self, session: _native.Session, number: int, model: _native.Model, unpack: Unpacker
    ) -> None:
        self.number = number
        self._session, self._start, self._unpack = session, model, unpack
        self._is_open = True
        self._refusal: str | None = None

    @cached_property
    def model(self) -> dict[str, Any]:
        """The model to start from, in the kinds of array that the participant was given.

        It is this round's own copy, on the CPU, and may be trained in place.
        """
        return self._unpack(self._start)

    def submit(
        self,
        model: Mapping[str, Any],
        metrics: Metrics | None = None,
        *,
        examples: int | None = None,
    ) -> None:
        """Encrypts the trained model and uploads it in the background.

        `metrics` go into this site's own journal, and never to the coordinator. `examples` weighs
        this round's update in place of the participant's own number, and 0 sits the round out.

        Raises:
            ModelError: A tensor has another name, type or shape, or holds a NaN, a new infinity or
                a value beyond a `crypto.range` that is set. Nothing was sent, and the round is
                still open.
            ConfigError: `examples` cannot be used.
        """
        self._check_open()
        numbers = _checked(metrics)
        weight = None if examples is None else whole_number("examples", examples)
        try:
            self._session.submit(pack(model), weight)
        except ModelError as error:
            self._refusal = str(error)
            raise
        self._is_open, self._refusal = False, None
        self._session.note(self.number, numbers)
        _logs.flush()

    def skip(self) -> None:
        """Sits the round out, so that the others need not wait."""
        self._check_open()
        self._is_open = False
        self._session.skip()

    def __repr__(self) -> str:
        return f"<ringfed.Round {self.number}>"

    def _check_open(self) -> None:
        if not self._is_open:
            raise RuntimeError(f"round {self.number} has been submitted or skipped already")


def _checked(metrics: Metrics | None) -> dict[str, float]:
    """The finite ones of `metrics`, since JSON has no others."""
    if metrics is None:
        return {}
    if not isinstance(metrics, Mapping):
        raise TypeError(f"metrics map names to numbers, like {{'loss': 0.3}}, not {metrics!r}")
    if len(metrics) > _MAX_METRICS:
        raise ValueError(f"there are {len(metrics)} metrics, and the limit is {_MAX_METRICS}")
    numbers = {}
    for name, value in metrics.items():
        if not isinstance(name, str) or len(name) > _MAX_METRIC_NAME:
            raise ValueError(f"a metric's name is a string of at most {_MAX_METRIC_NAME} letters")
        try:
            number = float(value.item() if hasattr(value, "item") else value)
        except (TypeError, ValueError, RuntimeError, OverflowError) as error:
            raise TypeError(f"the metric {name!r} is not a single number") from error
        if math.isfinite(number):
            numbers[name] = number
    if not 0 <= numbers.get("accuracy", 0) <= 1:
        raise ValueError(f"accuracy is {numbers['accuracy']}, but runs from 0 to 1")
    return numbers
