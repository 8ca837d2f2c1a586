"""The built-in strategies, and any strategy as pure functions: `configure`, `init`, then `step` or `run`."""

from jaxstow.search.algorithm import Algorithm, configure
from jaxstow.search.annealer import Annealer
from jaxstow.search.gene_ga import GeneGA
from jaxstow.search.local_search import improve
from jaxstow.search.loop import init, run, step
from jaxstow.search.paper_ga import PaperGA
from jaxstow.search.state import Info, Members, State
from jaxstow.search.strategy import Strategy

__all__ = [
    "Algorithm",
    "Annealer",
    "GeneGA",
    "Info",
    "Members",
    "PaperGA",
    "State",
    "Strategy",
    "configure",
    "improve",
    "init",
    "run",
    "step",
]
