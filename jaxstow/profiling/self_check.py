"""Holds a device's scores to the plain-Python judge, so that no wrong kernel is timed."""

from math import isclose
from operator import itemgetter

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxstow.fitness.evaluate import decode, evaluate, random_population
from jaxstow.fitness.scoring import Scores
from jaxstow.model.errors import InputError
from jaxstow.problem.problem import Problem
from jaxstow.reference.judge import judge

_OF_EACH_KIND = 4
_ROUNDING = 1e-4  # of float32 sums, as a share of their size
_ON_THE_LIMIT = 1e-3  # a margin so small may round either way


def check_against_judge(problem: Problem, device: str) -> int:
    """Score a few plans on JAX's default `device`, and return how many. If the judge differs, raise.

    Half are random, with overlaps and gaps, and half are decoded from random genes, so their stacks stand.
    """
    random = np.random.default_rng(0)
    genes = random.integers(max(problem.open_stacks, 1), size=(_OF_EACH_KIND, problem.genes))
    drawn = random_population(jax.random.key(0), problem, _OF_EACH_KIND)
    plans = np.concatenate([drawn, decode(problem, genes)])
    capacity = np.asarray(problem.hull.capacity) if problem.hull else np.zeros(problem.shape.tanks)
    ballast = (capacity * random.choice([0, 0.25, 0.5], (len(plans), len(capacity)))).astype(np.float32)
    if wrong := "; ".join(differences(problem, plans, ballast, evaluate(problem, plans, ballast))):
        raise InputError(
            f"the scores on {device} are wrong, with JAX {jax.__version__}: {wrong}. "
            "Please report this, and use --device cpu meanwhile"
        )
    return len(plans)


def differences(
    problem: Problem, plans: Int[np.ndarray, "P N 3"], ballast: Float[np.ndarray, "P tanks"], scores: Scores
) -> list[str]:
    """In words, where the judge differs from the `scores`, for the first plan that it differs on."""
    instance, wrong = problem.instance, []
    tonnes = sum(box.weight_kg or 0 for box in instance.boxes) / 1000
    for number, (plan, water) in enumerate(zip(plans, ballast, strict=True)):
        verdict = judge(instance, instance.plan_of(plan.tolist(), water))
        own = jax.tree.map(itemgetter(number), jax.device_get(scores))
        for name, count in verdict.violations.items():
            if own.violations[name] != count and abs(own.margins.get(name, 1)) >= _ON_THE_LIMIT:
                wrong.append(f"the rule {name} counts {own.violations[name]}, and the judge {count}")
        for name, value in verdict.terms.items():
            # Moments to both sides cancel, so their error goes by the weight of all cargo.
            share = _ROUNDING if np.issubdtype(own.terms[name].dtype, np.floating) else 0
            if not isclose(own.terms[name], value, rel_tol=share, abs_tol=share * max(tonnes, 1)):
                wrong.append(f"the term {name} is {own.terms[name]:g}, and the judge's {value:g}")
        if wrong:
            break
    return wrong
