"""Between a search and a checkpoint: whether they belong together, and its plans for the problem."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from jaxstow.formats.config import RULE_OPTIONS, bundled_files, read_rules, settings_from
from jaxstow.model.errors import InputError, blaming
from jaxstow.model.rules import RuleSet
from jaxstow.model.terms import TERMS
from jaxstow.run.checkpoint import earlier
from jaxstow.run.checkpoint.fingerprints import differences, digest, fingerprints, own_code
from jaxstow.run.checkpoint.folder import GENES_FOR, About, Checkpoint, Checkpoints
from jaxstow.run.preparing import Request

_BUDGETS = ("steps", "evaluations", "time_limit")
_FREE = ("device", *_BUDGETS)  # a resumed run may change these
_AS_READ = ("vessel", "cargo", "rotation", "port call", "set of pins", "kept plan")  # from `Instance.sources`


def describe(request: Request) -> About:
    """What each checkpoint of this search says of its inputs."""
    instance = request.problem.instance
    return About(
        fingerprints(instance, request.start, request.hooks, request.strategy),
        asdict(request.settings),
        code=own_code(),
        sources=list(instance.sources),
        rules=_flat(instance.asked_rules),
        bundled_rules={name: _flat(read_rules(file)) for name, file in bundled_files().items()},
        boxes=[box.id for box in instance.to_load],
        tanks=[tank.name for tank in instance.tanks],
    )


def resumed(
    saved: Checkpoint, request: Request, now: About, checkpoints: Checkpoints
) -> tuple[Request, About]:
    """The request with the checkpoint's weights, genes and settings but its own budget, and what to save.

    Other inputs or settings raise `InputError`. A setting that is left open stays as it was.
    """
    was, file, problem, asked = saved.about, checkpoints.latest, request.problem, request.settings
    instance = problem.instance
    if saved.format < 3:
        differing, doubtful = earlier.compare(saved, instance, now.inputs)
    else:
        differing, doubtful = _differing(was, now), []
    other = [f"another {name}" for name in differing]
    kept = {name: value for name, value in was.settings.items() if name in now.asked and name not in _FREE}
    for name, value in kept.items():
        if now.asked[name] not in (None, value, was.asked.get(name)):
            other.append(f"{name} = {value}, not {now.asked[name]}")
    if other:
        raise InputError(f"this checkpoint is for {'; '.join(other)}", file)
    if asked.steps is not None and asked.steps < was.step:
        raise InputError(f"this checkpoint is at step {was.step:,}, past steps = {asked.steps:,}", file)
    if all(getattr(asked, name) is None for name in _BUDGETS):
        budgets: dict[str, Any] = {name: was.settings.get(name) for name in _BUDGETS}
        asked = replace(asked, **budgets)
    if doubtful:
        checkpoints.tell(
            f"{file} is from an earlier release, which read files otherwise, so its {' and '.join(doubtful)} "
            "could not be compared. Its plans are taken to be for these inputs."
        )
    # What is valid is for this release to say, or `check` might refuse a plan that `solve` has passed.
    if was.rules and (weights := _weights(was.rules)) != _weights(now.rules):
        checkpoints.tell(f"The default weights have changed since {file}. The search keeps its own.")
        instance = replace(instance, asked_rules=replace(instance.asked_rules, weights=weights))
    genes_for = saved.arrays.get(GENES_FOR) if was.boxes == now.boxes else None
    if instance is not problem.instance or not np.array_equal(genes_for, problem.layout.genes_for):  # type: ignore[arg-type]
        problem = problem.rebuilt(instance=instance, genes_for=genes_for)
    inputs = now.inputs | {"rule set": digest(instance.rules), "start plan": was.inputs["start plan"]}
    first = was if was.rules else now
    about = replace(now, inputs=inputs, rules=first.rules, bundled_rules=first.bundled_rules)
    with blaming(file, "[search]"):
        settings = settings_from({name: value for name, value in kept.items() if value is not None}, asked)
    return replace(request, problem=problem, settings=settings), about


def arrays_for(saved: Checkpoint, now: About, size: int) -> dict[str, np.ndarray]:
    """With plans of `size` rows. Boxes and tanks go by name: a new box is ashore, and a new tank empty."""
    arrays, was = saved.arrays, saved.about
    rows = {name: row for row, name in enumerate(was.boxes or now.boxes)}
    boxes = [rows.get(name, -1) for name in now.boxes] + [-1] * (size - len(now.boxes))
    # Formats 1 and 2 name neither.
    named = was.tanks or (now.tanks if arrays["best.ballast"].shape[-1] == len(now.tanks) else [])
    tanks = [named.index(name) if name in named else -1 for name in now.tanks]
    for part in ("best", *["population"] * ("population.plans" in arrays)):
        plans, water = arrays[f"{part}.plans"], arrays[f"{part}.ballast"]
        arrays[f"{part}.plans"] = np.insert(plans, plans.shape[-2], -1, -2)[..., boxes, :]
        arrays[f"{part}.ballast"] = np.insert(water, water.shape[-1], 0, -1)[..., tanks]
    return arrays


def _differing(was: About, now: About) -> list[str]:
    """Files are the same if their bytes are, or what was read from them."""
    differing = differences(was.inputs, now.inputs | {"rule set": was.inputs["rule set"]})
    if now.sources and now.sources == was.sources:  # a start plan's rows follow the cargo
        waived = (*_AS_READ, *["start plan"] * ("cargo" in differing))
        differing = [name for name in differing if name not in waived]
    # The rule set is the same if it differs only where it follows a bundled one.
    unweighted = {f"objective.{term}": 0 for term in TERMS}
    then, today = unweighted | was.rules, unweighted | now.rules
    changed = [key for key in then | today if then.get(key) != today.get(key)]
    bases = ((base, now.bundled_rules.get(name, {})) for name, base in was.bundled_rules.items())
    follows = (
        all((was.rules.get(key), now.rules.get(key)) == (old.get(key), new.get(key)) for key in changed)
        for old, new in bases
    )
    return differing if any(follows) else [*differing, "rule set"]


def _flat(rules: RuleSet) -> dict[str, Any]:
    """Each choice under a key of its own, such as `check.slot`, `objective.overstow` or `min_gm`."""
    flat = {name: getattr(rules, name) for name in RULE_OPTIONS}
    flat |= {f"check.{name}": True for name in rules.rules}
    flat |= {f"reach.{a}/{b}": list(reach or ()) for (a, b), reach in rules.reach.items()}
    return flat | {f"objective.{name}": weight for name, weight in rules.weights.items()}


def _weights(flat: dict[str, Any]) -> dict[str, float]:
    return {key.partition(".")[2]: value for key, value in flat.items() if key.startswith("objective.")}
