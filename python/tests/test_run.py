import json
import signal
import subprocess
import textwrap
import time
from pathlib import Path

import pytest
from conftest import COMMAND, EXAMPLES, command

import ringfed

PRELUDE = """
import os, subprocess, sys, time
import ringfed
index = ringfed.partition().index
def join(examples=1):
    return ringfed.Participant({"w": [0.0]}, examples)
def train():
    participant = join(index + 1)
    for round in participant:
        round.submit({"w": round.model["w"] + index}, {"<b>step</b>": index, "round": 7})
    return participant.model["w"][0]
"""


@pytest.fixture
def script(tmp_path):
    def write(body):
        path = tmp_path / "my script.py"
        path.write_text(PRELUDE + textwrap.dedent(body))
        return path

    yield write
    deadline = time.monotonic() + 10
    while (left := processes_in(tmp_path)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert left == []


def processes_in(folder):
    """The command lines that mention `folder`."""
    lines = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            lines.append(file.read_bytes())
        except OSError:
            pass
    return [line for line in lines if bytes(folder) in line]


def test_the_numpy_example_learns_through_a_faulty_relay(tmp_path):
    settings = ["federation.participants=4", "federation.rounds=8", "relay.layer=symbol"]
    sets = [f"--set={setting}" for setting in settings]
    ran = command("run", EXAMPLES / "numpy_mlp.py", "--json", "--out", tmp_path, *sets)
    assert ran.returncode == 0, ran.stderr
    summary = json.loads(ran.stdout)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert summary["accuracy"] >= 0.88 and summary["rounds_completed"] == 8
    assert summary["symbols_corrected"] > 0 and summary["parameters"] == 50_890
    assert (tmp_path / "model.safetensors").stat().st_size > 4 * 50_890
    report = (tmp_path / "report.html").read_text()
    assert "the model of " in report and "ringfed run " in report


def test_a_run_passes_arguments_shows_output_and_resumes(script, tmp_path, capsys):
    path = script('print("\\x1b[2J", sys.argv[1:], round(train(), 4))')
    out = tmp_path / "out"
    ringfed.run(path, ["--out", 5], participants=3, rounds=2, out=out)
    # Each round adds (0·1 + 1·2 + 2·3) / 6.
    assert "participant-3 | \\u{1b}[2J ['--out', '5'] 2.6667" in capsys.readouterr().err
    with pytest.raises(ringfed.ConfigError, match="already holds a run"):
        ringfed.run(path, participants=3, out=out)
    assert ringfed.run(path, rounds=3, out=out, resume=True)["rounds_completed"] == 3
    assert "[] 4.0" in capsys.readouterr().err
    lines = [json.loads(line) for line in (out / "rounds.jsonl").open()]
    assert [line["metrics"] for line in lines] == [{"<b>step</b>": 1, "round": 7}] * 3
    report = (out / "report.html").read_text()
    assert "&lt;b&gt;step" in report and "<b>step" not in report


def test_one_copy_may_leave_early_if_enough_remain(script):
    path = script("next(join()) if index == 3 else train()")
    assert ringfed.run(path, participants=4, rounds=2)["rounds_completed"] == 2


@pytest.mark.parametrize(
    "body, kind, words",
    [
        ("train() if index else 1 / 0", ringfed.FederationError, "-1 failed.*ZeroDivisionError"),
        ("train() if index else os.kill(os.getpid(), 9)", ringfed.FederationError, "SIGKILL"),
        ("index == 1 or train()", ringfed.ConfigError, "-2 ended without opening"),
        ("train() if index else next(join())", ringfed.FederationError, "-1 saves the model"),
        ("next(join()) if index == 2 else train()", ringfed.FederationError, "2 participants"),
        ("list(join(0))", ringfed.FederationError, "with examples remain"),
        ("list(join())", ringfed.FederationError, "abandoned"),
        ("ringfed.run(__file__)", ringfed.FederationError, "its own participants"),
    ],
)
def test_a_script_that_goes_wrong_ends_the_run_with_the_cause(script, body, kind, words):
    with pytest.raises(kind, match=words):
        ringfed.run(script(body), participants=3)


def test_a_run_says_why_its_scripts_sat_out(script):
    path = script("""
        for round in join():
            try:
                round.submit({"w": [float("inf")]})
            except ringfed.ModelError:
                pass
    """)
    with pytest.raises(ringfed.FederationError, match="abandoned.*sat round . out.*holds inf"):
        ringfed.run(path, participants=3)


def test_an_error_is_raised_and_not_printed_as_well(script, capsys):
    with pytest.raises(ringfed.ConfigError, match="^federation.participants"):
        ringfed.run(script(""), participants=0)
    assert capsys.readouterr().err == ""


@pytest.mark.slow
def test_a_script_that_never_joins_is_given_up(script):
    with pytest.raises(ringfed.FederationError, match="has not opened a ringfed.Participant"):
        ringfed.run(script("time.sleep(600)"), settings={"federation.round_timeout": 1})


def test_bad_calls_start_nothing(script, tmp_path):
    for arguments, options, words in [
        ([tmp_path / "absent.py"], {}, "there is no script"),
        ([tmp_path / "absent"], {}, "cannot run"),
        ([script("")], {"participants": 0}, "federation.participants"),
        ([script("")], {"settings": {"crypto.range": -1}}, "crypto.range"),
        ([script("")], {"resume": True}, "as out"),
    ]:
        with pytest.raises(ringfed.ConfigError, match=words):
            ringfed.run(*arguments, **options)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_a_run_that_is_stopped(script, tmp_path, how):
    path = script("""
        worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)", __file__])
        for round in join():
            print("training")
            time.sleep(100)
    """)
    words = [*COMMAND, "run", path, "--set=federation.participants=2", "--out", tmp_path / "out"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as run:
        assert any("| training" in line for line in run.stderr)
        assert len(processes_in(tmp_path)) >= 5
        run.send_signal(how)
        assert run.wait(20) != 0
        assert "Traceback" not in run.stderr.read()


def test_the_command_starts_its_own_nodes_from_python(tmp_path):
    (tmp_path / "_native.py").write_text("raise SystemExit('the working directory was searched')")
    sets = ["--set=federation.participants=3", "--set=federation.rounds=1"]
    ran = command("simulate", "--json", "--set=train.model=logreg", *sets, cwd=tmp_path)
    assert json.loads(ran.stdout)["rounds_completed"] == 1, ran.stderr
    assert command("--version").stdout == f"ringfed {ringfed.__version__}\n"
    assert command("simulate", "--nonsense").returncode == 2
