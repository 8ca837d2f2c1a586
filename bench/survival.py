"""Kill a run by steps at random moments, resume it, and compare its plan file with an unbroken run's.

python -m bench.survival [--kills 20] [-- ARGUMENTS OF solve]
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_SOLVE = ["--example", "feeder", "--config", "paper", "--islands", "2", "--steps", "3000"]


def start(arguments, folder: Path) -> subprocess.Popen:
    saving = ["--checkpoint", folder / "saved", "--checkpoint-every", 0.1, "--resume"]
    line = [
        sys.executable,
        "-m",
        "jaxstow",
        "solve",
        *arguments,
        *saving,
        "--out",
        folder / "plan.csv",
        "--json",
    ]
    folder.mkdir(exist_ok=True)
    return subprocess.Popen(list(map(str, line)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(arguments, folder: Path) -> tuple[bytes, dict, str]:
    """The plan file, the summary and the messages."""
    out, err = start(arguments, folder).communicate()
    if not out:
        sys.exit(err)
    return (folder / "plan.csv").read_bytes(), json.loads(out), err


def kill(arguments, folder: Path, delay: float, from_start: bool) -> None:
    """The delay counts from the first checkpoint, or from the start of the process."""
    process = start(arguments, folder)
    while not from_start and process.poll() is None and not any(folder.glob("saved/checkpoint-*")):
        time.sleep(0.005)
    time.sleep(delay)
    process.kill()
    process.communicate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="of the moments")
    parser.add_argument("solve", nargs="*", default=_SOLVE, help="arguments of solve, with --steps")
    options = parser.parse_args()
    draws, same = random.Random(options.seed), 0
    with tempfile.TemporaryDirectory() as scratch:
        plan, summary, _ = finish(options.solve, Path(scratch, "unbroken"))
        for number in range(options.kills):
            folder, delay = Path(scratch, str(number)), draws.uniform(0, summary["seconds"]["search"])
            kill(options.solve, folder, delay, from_start=number % 10 == 9)
            resumed, _, said = finish(options.solve, folder)
            same += resumed == plan
            step = re.search(r"at (step [\d,]*\d)", said)
            verdict = "the same plan" if resumed == plan else "ANOTHER PLAN"
            print(f"kill {number + 1:2}: from {step[1] if step else 'the start'}, {verdict}", flush=True)
    print(f"{same} of {options.kills} resumed runs ended with the plan of the unbroken run")
    sys.exit(same != options.kills)


if __name__ == "__main__":
    main()
