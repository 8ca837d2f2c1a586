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

from jaxstow.run.checkpoint.folder import Damaged, read_checkpoint

_SOLVE = ["--example", "paper", "--config", "paper", "--islands", "2", "--steps", "10000"]


def start(arguments, folder: Path) -> subprocess.Popen:
    saving = ["--checkpoint", folder / "saved", "--checkpoint-every", 0.02, "--resume"]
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


def saved_step(folder: Path) -> int:
    try:
        return read_checkpoint(max(folder.glob("saved/checkpoint-*"))).about.step
    except (ValueError, Damaged):  # none yet, or just deleted
        return -1


def kill(arguments, folder: Path, step: int, delay: float) -> None:
    """By the run's own progress, so that the moments spread over it however busy the machine is."""
    process = start(arguments, folder)
    while process.poll() is None and saved_step(folder) < step:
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
            folder = Path(scratch, str(number))
            if number % 10 == 9:  # while it starts up
                kill(options.solve, folder, -1, draws.uniform(0, summary["seconds"]["compile"]))
            else:
                kill(options.solve, folder, draws.randint(0, summary["steps"]), draws.uniform(0, 0.05))
            resumed, _, said = finish(options.solve, folder)
            same += resumed == plan
            step = re.search(r"at (step [\d,]*\d)", said)
            verdict = "the same plan" if resumed == plan else "ANOTHER PLAN"
            print(f"kill {number + 1:2}: from {step[1] if step else 'the start'}, {verdict}", flush=True)
    print(f"{same} of {options.kills} resumed runs ended with the plan of the unbroken run")
    sys.exit(same != options.kills)


if __name__ == "__main__":
    main()
