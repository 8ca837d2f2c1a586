"""The problems and the plans that the benchmarks share."""

from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

import jaxstow
from bench.harness.options import Options
from jaxstow import search

PAPER_START = Path(jaxstow.__file__).parent / "examples/paper/start.csv"
_DISTINCT_BOXES = 2**19


class Case(NamedTuple):
    load_list: str | None  # of Larsen & Pacino, or `OOCL`; None for the paper's case
    rules: str
    population: int

    def files(self, options: Options) -> tuple[Path, ...] | None:
        if self.load_list == "OOCL":
            return options.file("staf/OOCL-BEIJING.staf.txt"), options.file("loadlists/ange_loadlist3.csv")
        return self.load_list and list_files(options, self.load_list)

    def load(self, options: Options, kernel: str = "auto") -> jaxstow.Problem:
        if self.load_list is None:
            return jaxstow.load_example("paper", self.rules, kernel)
        return jaxstow.load(*self.files(options), rules=self.rules, kernel=kernel)

    def size(self, options: Options) -> int:
        return options.pick(self.population, self.population // 32)


CASES = {
    "paper": Case(None, "paper", 65_536),
    "M": Case("VMMed1", "paper", 2_048),
    "L": Case("VLMed1", "paper", 2_048),
    "M-all-rules": Case("VMMed1", "larsen-pacino", 2_048),
    "L-all-rules": Case("VLMed1", "larsen-pacino", 2_048),
    "OOCL-ship": Case("OOCL", "ship", 2_048),
}
PAPER_RULE_CASES = [name for name, case in CASES.items() if case.rules == "paper"]


def list_files(options: Options, name: str) -> tuple[Path, Path]:
    """The vessel and the cargo of a list such as VLMed1."""
    return (
        options.file(f"larsen-pacino/vessel_data/vessel_{name[1]}.txt"),
        options.file(f"larsen-pacino/container_instances/Vessel_{name[1]}/{name}.txt"),
    )


def generated(boxes: int, rules: str = "paper", fill=0.85, dangerous=0.05, seed: int = 0) -> jaxstow.Problem:
    return jaxstow.generate(boxes=boxes, rules=rules, fill=fill, dangerous=dangerous, seed=seed)


def random_plans(problem: jaxstow.Problem, size: int) -> jax.Array:
    return jaxstow.random_population(jax.random.key(0), problem, size).block_until_ready()


def standing_plans(problem: jaxstow.Problem, size: int) -> jax.Array:
    """Plans as the default search holds them: its first population, with nearly every box in a legal stack.

    A large population repeats them, but they hold far more boxes than a CPU can learn the branches of.
    """
    key, distinct = jax.random.key(0), min(size, _DISTINCT_BOXES // problem.size)
    seeded = search.init(key, problem, search.configure(problem, population=max(distinct, 2), children=1))
    plans = np.resize(seeded.population.plans, (size, problem.size, 3))
    return jax.device_put(plans, random_plans(problem, size).sharding)


KINDS = {"standing": standing_plans, "random": random_plans}
