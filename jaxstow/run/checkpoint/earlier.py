"""Whether a checkpoint of format 1 or 2 belongs to these inputs.

Those hold only hashes of their inputs as read then. Since that time `ship` has changed, and the readers fill
more fields and correct others. So we hash the inputs without what was added. A hash that still differs is
another input only where no reader has changed; elsewhere the stored plans are the only evidence.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.box import ASHORE
from jaxstow.model.instance import Instance
from jaxstow.model.rules import RuleSet
from jaxstow.run.checkpoint.fingerprints import Inputs, differences, digest
from jaxstow.run.checkpoint.folder import Checkpoint

_THEN = tomllib.loads(Path(__file__).with_name("earlier.toml").read_text("utf-8"))
_READ_OTHERWISE = 0.1  # the share of the boxes whose length or cell a corrected reader may have changed


def compare(saved: Checkpoint, instance: Instance, inputs: Inputs) -> tuple[list[str], list[str]]:
    """The names of the inputs that are plainly others, and of those that cannot be compared."""
    was, vessel, first = saved.about.inputs, instance.vessel, saved.format == 1
    known = {name for n in range(saved.format) for name in _THEN["fields"][str(n + 1)].split()}
    parts = {"vessel": vessel, "cargo": instance.boxes, "port call": instance.call}
    then = inputs | {name: digest(part, known) for name, part in parts.items() if inputs[name]}
    if any(digest(rules, known) == was["rule set"] for rules in _rule_sets(instance, saved.format)):
        then["rule set"] = was["rule set"]
    differing = differences(was, then)
    may_differ = {
        # Numbered as from STAF and OVD, or with cells lost to overhangs. Format 1 knew no stability files.
        "vessel": not first if vessel.booklet else vessel.numbering is not None,
        "cargo": True,
        "rotation": "cargo" in differing or was.get("rotation") == digest(None),
    } | {name: was.get(name) and then[name] and "cargo" in differing for name in ("port call", "set of pins")}
    other = [name for name in differing if not may_differ.get(name)]
    doubtful = [name for name in differing if may_differ.get(name)]
    return other or (doubtful and _belied_by_plans(saved, instance, doubtful)), doubtful


def _belied_by_plans(saved: Checkpoint, instance: Instance, doubtful: list[str]) -> list[str]:
    """Those of the `doubtful` inputs that the best plan cannot have been made for."""
    unfitness = saved.arrays["best.unfitness"]
    plan = [tuple(slot) for slot in saved.arrays["best.plans"][unfitness.argmin()].tolist()]
    if len(plan) != len(instance.to_load):
        return ["cargo"]
    example = saved.about.inputs["cargo"] in _THEN["example_cargoes"] and doubtful == ["cargo"]
    if example or "slot" not in instance.rules.rules:
        return []
    places = zip(instance.to_load, plan, strict=True)
    misplaced = sum(slot != ASHORE and not instance.vessel.cell_for(box.length, slot) for box, slot in places)
    # Each box at a place that is not for it was a breach then too.
    return [" or ".join(doubtful)] if misplaced - unfitness.min() > _READ_OTHERWISE * len(plan) else []


def _rule_sets(instance: Instance, format: int) -> Iterator[RuleSet]:
    """What the rule set asked for may have come to, with the weights that `ship` had or with its own."""
    asked, ship = instance.asked_rules, read_rules("ship").weights
    own = {name for name in {*asked.weights, *ship} if asked.weights.get(name) != ship.get(name)}
    then = {name: weight for name, weight in _THEN["ship"][str(format)].items() if name not in own}
    every = _THEN["with_data"]
    choices = [*product(*[(group, "") for group in every])] if format == 1 else [(*every, _THEN["since_2"])]
    for weights in (then | {name: asked.weights[name] for name in own & asked.weights.keys()}, asked.weights):
        rules = replace(asked, weights=weights, ballast=instance.rules.ballast)
        if format == 2:
            rules = replace(instance, asked_rules=rules).rules
        for groups in choices:
            names = " ".join((_THEN["always"], *groups)).split()
            kept = {name: weight for name, weight in rules.weights.items() if name in names}
            yield replace(rules, rules=tuple(name for name in rules.rules if name in names), weights=kept)
