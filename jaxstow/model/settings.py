"""How a search runs."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Settings:
    """The `[search]` table of a config. None leaves a value to be chosen for the problem."""

    seed: int = 0  # 0 to 2**32 - 1
    time_limit: float | None = None  # seconds, above 0; with no steps either, 10 to 60 by size
    steps: int | None = None  # 0 or more
    evaluations: int | None = None  # of whole plans, the first population included
    operators: Literal["stacks", "decoder", "paper"] = "stacks"  # once it has run, None for a user's strategy
    seeding: Literal["constructive", "first_bay", "random"] = "constructive"
    population: int | None = None  # over all islands; 1 or more, as are the next four
    children: int | None = None  # a step, over all islands
    islands: int | None = None
    tournament: int | None = None
    migrate_every: int | None = None  # steps
    crossover_rate: float | None = None  # share of children with two parents, 0 to 1
    mutation_rate: float | None = None  # chance that a box or a gene is drawn anew, 0 to 1
    local_rounds: int | None = None  # stacks: rounds of local moves a child, 0 or more
    device: Literal["auto", "cpu", "gpu"] = "auto"

    @property
    def is_counted(self) -> bool:
        """Whether the budget is a count, so that the same seed must give the same plan on any machine."""
        return self.steps is not None or self.evaluations is not None
