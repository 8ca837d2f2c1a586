"""Runs of a strategy, each on islands in a ring, as functions of one device's share of them.

Keys and states have the runs and the islands as their first two axes. Each island's keys come from its
number and its step, and each is computed by itself, so the result depends neither on the devices nor on
where a run is cut into calls.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32, UInt8, UInt32

from jaxstow.fitness.arrays import vmap_unless_one
from jaxstow.fitness.randomness import at, scramble
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search import loop
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.ballast import least_ballast
from jaxstow.search.state import Averages, Best, State
from jaxstow.search.strategy import Batch, name_of, returned_by, state_like

T = TypeVar("T")

RUNS, ISLANDS = "runs", "islands"  # the axes of the mesh
EPOCHS_A_CALL = 16  # an epoch is the steps from one migration to the next

Keys = UInt32[Array, "runs islands 2"]


class Spread(NamedTuple):
    """Over how many devices each axis of the mesh lies."""

    runs: int
    islands: int


class Beginning(NamedTuple):
    """Of each island. See `loop.first_state` for the plans."""

    start: Batch | None
    known: Batch | None
    step: Int32[Table, "runs islands"]
    progress: Float32[Table, "runs islands"]


class Epochs(NamedTuple):
    """The best plan's figures and the local moves, after each epoch of a call. One not run has step 0."""

    step: Int32[Array, "runs epochs"]
    unfitness: Int32[Array, "runs epochs"]
    objective: Float32[Array, "runs epochs"]
    # Tried and accepted on one device, since the sum over all may not fit an int32.
    moves: Int32[Array, "runs epochs 2"]


class Report(NamedTuple):
    """What the host is told of each run. But for `best`, each array has the devices as its second axis."""

    best: Best
    averages: Averages  # by island
    faults: dict[str, Bool[Array, "..."]]
    epochs: Epochs | None


Told = tuple[State, Report]


def seed(spread: Spread, keys: Keys, problem: Problem, algorithm: Algorithm, beginning: Beginning) -> Told:
    def island(key: Array, beginning: Beginning) -> State:
        state = loop.first_state(_key_at(key, -1), problem, algorithm, beginning.start, beginning.known)
        return replace(state, step=beginning.step, progress=beginning.progress)

    states = vmap_unless_one(partial(_each, island), keys, beginning)
    return states, vmap_unless_one(partial(_report, spread, problem, algorithm), states, None)


def advance(
    spread: Spread,
    keys: Keys,
    problem: Problem,
    algorithm: Algorithm,
    states: State,
    until: Array,
    every: Array,
) -> Told:
    """Run to the step `until`, or for `EPOCHS_A_CALL` migrations, or until nothing is left to improve.

    `every` is the steps between two migrations. `until` must lie ahead: one epoch is always run.
    """

    def going(carry: tuple[Array, State, Epochs, Array]) -> Array:
        number, states, _, solved = carry
        return (number < EPOCHS_A_CALL) & (states.step[0, 0] < until) & ~solved

    def epoch(carry: tuple[Array, State, Epochs, Array]) -> Any:
        number, states, epochs, solved = carry
        now = states.step[0, 0]  # the same for all runs, which keeps their loops from being masked
        count = jnp.minimum(until - now, every - now % every)
        due = (now + count) % every == 0
        one_run = partial(_epoch, spread, problem, algorithm, count, due)
        states, best, moves = vmap_unless_one(one_run, keys, states)
        row = Epochs(now + count, best.unfitness, best.objective, moves)
        epochs = jax.tree.map(lambda rows, new: rows.at[:, number].set(new), epochs, row)
        if not algorithm.has_objective(problem):
            worst = best.unfitness.max()
            solved = due & ((lax.pmax(worst, RUNS) if spread.runs > 1 else worst) == 0)
        return number + 1, states, epochs, solved

    zeros = jnp.zeros((len(keys), EPOCHS_A_CALL), jnp.int32)
    epochs = Epochs(zeros, zeros, zeros.astype(jnp.float32), jnp.stack([zeros, zeros], -1))
    _, states, epochs, _ = lax.while_loop(going, epoch, (jnp.int32(0), states, epochs, jnp.bool_(False)))
    best = vmap_unless_one(partial(_each, partial(loop.decoded, problem)), states.best)
    states = replace(states, best=best)
    return states, vmap_unless_one(partial(_report, spread, problem, algorithm), states, epochs)


def finish(spread: Spread, problem: Problem, algorithm: Algorithm, limits: Any, best: Best) -> Best:
    """Each run's best plan with the least ballast that it needs."""

    def one_run(best: Best) -> Best:
        lighter = Batch(best.plans[None], least_ballast(problem, limits, best.plans, best.ballast)[None])
        return loop.with_best_of(problem, best, lighter, loop.score(problem, algorithm, lighter), best.step)

    return vmap_unless_one(one_run, best)


def _epoch(
    spread: Spread,
    problem: Problem,
    algorithm: Algorithm,
    count: Array,
    due: Array,
    keys: Array,
    states: State,
) -> tuple[State, Best, Int32[Array, "2"]]:
    """`count` steps on each island of one run, then a migration if it is `due`. The best lacks its plan."""

    def island(key: Array, state: State) -> tuple[State, Array]:
        def one_step(_: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
            state, info = loop.next_state(_key_at(key, carry[0].step), problem, algorithm, carry[0])
            return state, carry[1] + jnp.stack([info.moves_tried, info.moves_accepted])

        return lax.fori_loop(0, count, one_step, (state, jnp.zeros(2, jnp.int32)))

    states, moves = _each(island, keys, states)
    if len(keys) * spread.islands > 1 and hasattr(algorithm.strategy, "emigrant"):
        states = _migrate(spread, algorithm.strategy, states, due)
    figures = replace(states.best, plans=None, genes=None, undecoded=None)  # type: ignore[arg-type]
    return states, _best_of_all(spread, figures), moves.sum(0, dtype=jnp.int32)


def _migrate(spread: Spread, strategy: Any, states: State, due: Array) -> State:
    """Each island gets the emigrant of the one before."""
    leaving = jax.vmap(lambda state: strategy.emigrant(state.own))(states)
    last = jax.tree.map(lambda values: values[-1:], leaving)
    if spread.islands > 1:
        ring = [(device, (device + 1) % spread.islands) for device in range(spread.islands)]
        sent = jax.tree.map(lambda values: values[0], last)
        last = _in_one_message(lambda message: lax.ppermute(message, ISLANDS, ring)[None], sent)
    arrivals = jax.tree.map(lambda first, own: jnp.concatenate([first, own[:-1]]), last, leaving)

    def island(state: State, emigrant: Any) -> State:
        own = strategy.immigrate(state.own, emigrant)
        with returned_by(name_of(strategy, "immigrate")):
            return state.with_own(state_like(state.own, own))

    # A loop of one turn or none, since a branch would copy the population.
    return lax.fori_loop(
        0, due.astype(jnp.int32), lambda _, states: jax.vmap(island)(states, arrivals), states
    )


def _report(
    spread: Spread, problem: Problem, algorithm: Algorithm, states: State, epochs: Epochs | None
) -> Report:
    by_island = jax.vmap(lambda state: (state.averages(problem), loop.faults_of(algorithm, state)))(states)
    return Report(_best_of_all(spread, states.best), *_from_all(spread, (*by_island, epochs)))


def _each(compute: Any, *islands: Any) -> Any:
    if len(jax.tree.leaves(islands)[0]) == 1:  # a loop of one turn would only take longer to compile
        return vmap_unless_one(compute, *islands)
    return lax.map(lambda island: compute(*island), islands)


def _key_at(key: UInt32[Array, "2"], step: Array | int) -> Array:
    return jax.random.wrap_key_data(scramble(at(key, step) ^ key[::-1]), impl="threefry2x32")


def _best_of_all(spread: Spread, best: Best) -> Best:
    return best.first() if spread.islands == 1 else _from_all(spread, best.first()).first()


def _from_all(spread: Spread, tree: T) -> T:
    """Each device's, with the devices as a first axis."""
    if spread.islands == 1:
        return jax.tree.map(lambda values: values[None], tree)
    return _in_one_message(lambda message: lax.all_gather(message, ISLANDS), tree)


def _in_one_message(send: Callable[[UInt8[Array, " M"]], UInt8[Array, "senders M"]], tree: T) -> T:
    """The tree as `send` brings it back, with the senders as a first axis.

    It goes as one message, since every collective makes the devices wait for each other.
    """
    leaves, structure = jax.tree.flatten(tree)
    parts = [leaf.ravel().view(jnp.uint8) for leaf in leaves]
    received = send(jnp.concatenate(parts))
    pieces = jnp.split(received, np.cumsum([part.size for part in parts[:-1]], dtype=int), axis=1)
    arrays = [
        piece.view(leaf.dtype).reshape(len(received), *leaf.shape)
        for piece, leaf in zip(pieces, leaves, strict=True)
    ]
    return jax.tree.unflatten(structure, arrays)
