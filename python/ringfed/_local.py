"""A federation of the user's own script on this machine."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from . import _native
from ._errors import ConfigError, FederationError
from ._settings import assignments

# What makes Python run the command. It loads this very extension and nothing else, so a node starts
# quickly, and no module in the working directory or the environment can take its place.
LAUNCHER = [
    "-I",
    "-S",
    "-c",
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL);"
    f"sys.path.append({os.path.dirname(_native.__file__)!a}); import _native;"
    "sys.exit(_native.main(sys.argv[1:], sys.executable, sys.orig_argv[1:5]))",
]
_BAD_INPUT = 2


def run(
    script: str | os.PathLike[str],
    arguments: Sequence[object] = (),
    *,
    participants: int | None = None,
    rounds: int | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """Does what `ringfed run` does, and returns its summary. Progress goes to standard error.

    Args:
        script: A `.py` file that opens a `Participant`, or any program that runs one.
        arguments: The script's own.
        participants: How many copies to run; 10 by default.
        rounds: How many rounds to commit; 20 by default.
        out: A folder for the model, the rounds, the summary, the logs and the report.
        resume: Go on with the run in `out` from its last committed round.
        config: A TOML file of settings.
        settings: Changes to those, such as `{"relay.layer": "symbol"}`.

    Raises:
        ConfigError: A setting, the script or `out` cannot be used.
        FederationError: A script failed, or too many rounds did.
    """
    if "RINGFED_PARTITION" in os.environ:
        raise ConfigError(
            "ringfed.run was called by one of its own participants, which would never end; "
            "call it from another script"
        )
    if isinstance(arguments, str | bytes):
        raise TypeError("arguments is a list of words, not one string")
    sizes = {"federation.participants": participants, "federation.rounds": rounds}
    command = [sys.executable, *LAUNCHER, "run", "--json", "--supervised"]
    command += [f"--set={each}" for each in assignments(settings) + assignments(sizes)]
    paths = {"out": out, "config": config}
    command += [f"--{name}={os.fspath(path)}" for name, path in paths.items() if path is not None]
    if resume:
        if out is None:
            raise ConfigError("resume needs the folder of the run, as out")
        command.append("--resume")
    return _supervise([*command, "--", os.fspath(script), *map(str, arguments)])


def _supervise(command: list[str]) -> dict[str, Any]:
    """The run ends when its standard input closes, so it cannot outlive this process."""
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, encoding="utf-8", errors="replace"
    ) as process:
        assert process.stdout is not None and process.stderr is not None
        try:
            # Through sys.stderr, so that a notebook shows it.
            for line in process.stderr:
                print(line, end="", file=sys.stderr)
            printed = process.stdout.readlines()
            process.wait()
        except BaseException:
            process.terminate()
            process.wait()
            raise
    # Standard output has the summary, or else a record of what went wrong.
    records: list[dict[str, Any]] = [json.loads(line) for line in printed if line.endswith("\n")]
    if process.returncode == 0:
        return records[-1]
    causes = (record[key] for record in records for key in ("panic", "failure") if key in record)
    kind = ConfigError if process.returncode == _BAD_INPUT else FederationError
    raise kind(next(causes, f"the run ended with exit code {process.returncode}; see its log"))
