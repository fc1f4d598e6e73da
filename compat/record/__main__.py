"""python3 -m compat.record NUMBER, from the root of a checkout of that release."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from .checks import Check, checks
from .rustdoc import Crate, Inexpressible, Json, public_paths
from .syntax import Syntax

GUARD = "ringfed-compat"
SOURCE = Path("compat/src")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("number", type=int)
    number = parser.parse_args().number
    folder = SOURCE / f"release_{number}"
    if folder.exists():
        sys.exit(f"{folder} exists, and a release is recorded only once")
    if f"mod {folder.name};" not in (SOURCE / "lib.rs").read_text():
        sys.exit(f"declare `mod {folder.name};` in {SOURCE}/lib.rs first")

    crates = document()
    paths = public_paths(crates)
    program = {folder / f"{each.name}.rs": list(checks(Syntax(each, paths))) for each in crates}
    folder.mkdir()
    header = f"// @generated from release {number} by compat/record. Never edit it.\n"
    modules = "".join(f"mod {file.stem};\n" for file in program)
    (folder / "mod.rs").write_text(header + modules)
    while True:
        for file, lines in program.items():
            code = (each.code.replace("fn _", f"fn f{at}", 1) for at, each in enumerate(lines))
            file.write_text(header + "".join(f"{line}\n" for line in code))
        wrong = wrong_guesses(program)
        if not wrong:
            break
        program = {
            file: [each for each in lines if each not in wrong] for file, lines in program.items()
        }
    print(f"{folder} has {sum(map(len, program.values()))} checks of {len(crates)} crates.")


def document() -> list[Crate]:
    """Every library of the workspace that a user can depend on, with all its features."""
    asked = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    metadata = json.loads(subprocess.check_output(asked))
    [guard] = (package for package in metadata["packages"] if package["name"] == GUARD)
    used = {each["name"]: set(each["features"]) for each in guard["dependencies"]}
    libraries = [package for package in metadata["packages"] if package["publish"] != []]
    for package in libraries:
        name, features = package["name"], set(package["features"]) - {"default"}
        if name not in used or features - used[name]:
            sys.exit(f"compat/Cargo.toml must depend on {name} with the features {[*features]}")

    # The JSON is unstable. Only rustdoc is told to allow it, or dependencies would be rebuilt.
    rustdoc = str(Path(__file__).resolve().with_name("rustdoc-json"))
    command = ["cargo", "doc", "--workspace", "--exclude", GUARD, "--lib", "--no-deps"]
    subprocess.run([*command, "--all-features"], env={**os.environ, "RUSTDOC": rustdoc}, check=True)
    names = sorted(package["name"].replace("-", "_") for package in libraries)
    return [Crate(Path(metadata["target_directory"], "doc", f"{name}.json")) for name in names]


def wrong_guesses(program: dict[Path, list[Check]]) -> set[Check]:
    """Compiles the program. Any other error is a fault of the recorder."""
    command = ["cargo", "check", "--workspace", "--message-format=json"]
    compiled = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    messages = (json.loads(line).get("message") for line in compiled.stdout.splitlines())
    wrong, faults = set(), []
    for error in (each for each in messages if each and each["level"] == "error"):
        check = blamed(program, error)
        if check and check.is_guess:
            wrong.add(check)
        else:
            faults.append(error["rendered"])
    if faults or (compiled.returncode and not wrong):
        raise Inexpressible("the release itself fails these checks:\n" + "".join(faults))
    return wrong


def blamed(program: dict[Path, list[Check]], error: Json) -> Check | None:
    for span in error["spans"]:
        if span["is_primary"] and (lines := program.get(Path(span["file_name"]))):
            # Lines count from 1, and the first is the header.
            return lines[int(span["line_start"]) - 2]
    return None


if __name__ == "__main__":
    main()
