"""An experiment's folder: its manifest, and each batch as it ends, from which a sweep resumes."""

import hashlib
import json
import platform
import tomllib
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jaxstow.formats.common.files import make_folder, read_bytes, write_atomic
from jaxstow.formats.common.options import check_version
from jaxstow.formats.plans import write_plan
from jaxstow.model.errors import InputError
from jaxstow.model.settings import Settings
from jaxstow.run.checkpoint.fingerprints import digest, own_code
from jaxstow.run.checkpoint.folder import Tell
from jaxstow.run.files import plan_of
from jaxstow.run.sweep.experiment import Experiment
from jaxstow.run.sweep.groups import Group, Runs
from jaxstow.run.sweep.series import Run, Series, plan_name, search_settings

FORMAT = 3  # 2 added the groups' weights and the runs' times; 3 the users' code and the populations' figures
RUNS, CONVERGENCE, SUMMARY, MANIFEST = "runs.csv", "convergence.csv", "summary.csv", "manifest.json"


class Store:
    """Making one refuses a folder that holds other results, and reads what is done.

    With no folder, the runs are kept in memory only.
    """

    def __init__(self, folder: Path | None, experiment: Experiment, groups: list[Group], tell: Tell) -> None:
        self.folder = folder
        self.done: dict[tuple[str, int], Run] = {}  # by a group's key and the seed
        self.closed = False  # an earlier release made its runs, and new ones would not compare with them
        self._manifest = _manifest(experiment, groups)
        self._environment = _environment(groups)
        if folder is None:
            return
        earlier = _earlier_manifest(folder)
        self._manifest["environments"] = earlier.get("environments", [])
        for path in sorted(folder.glob("batches/*.json")):
            try:
                self.done |= _read_batch(path)
            except InputError:
                raise
            except (OSError, ValueError, KeyError, TypeError, RecursionError):
                tell(f"{path} is damaged; its runs are made again.")
        keys, seeds = {group.key for group in groups}, set(experiment.seeds)
        if others := sum(key not in keys or seed not in seeds for key, seed in self.done):
            of_a_release = bool(earlier) and earlier.get("code") != own_code()
            if of_a_release and _is_of(earlier, experiment, self._manifest):
                self._manifest, self.closed = earlier, True
                return
            cause = f"holds {others:,} runs with other inputs, settings, code or seeds"
            if of_a_release:
                cause += ", from an earlier release. The experiment in its manifest still opens it"
            raise InputError(f"{cause}; name another folder with --out", folder)
        for path in (folder, folder / "batches", folder / "plans"):
            make_folder(path)
        self._write_manifest(folder)

    def results(self) -> list[Series]:
        """Of the groups that have runs, in the experiment's order."""
        found = []
        for group in self._manifest["groups"]:
            key, settings = group["key"], Settings(**group["settings"])
            if runs := [self.done[key, seed] for seed in self._manifest["seeds"] if (key, seed) in self.done]:
                weights, own = group.get("weights", {}), group.get("own", {})
                found.append(Series(group["instance"], group["variant"], key, settings, weights, runs, own))
        return found

    def add(self, group: Group, batch: Runs) -> None:
        if self.folder is not None:
            self._save(self.folder, group, batch)
        self.done |= {(group.key, run.seed): run for run, _ in batch}

    def _save(self, folder: Path, group: Group, batch: Runs) -> None:
        """The batch's own file comes last, so that a run that counts as done has its plan."""
        environments = self._manifest["environments"]
        if not environments or environments[-1] is not self._environment:
            environments.append(self._environment)
            self._write_manifest(folder)
        instance = group.request.problem.instance
        for run, arrays in batch:
            write_plan(folder / plan_name(group.key, run.seed), instance, plan_of(instance, *arrays))
        runs = [asdict(run) for run, _ in batch]
        document = {"format": FORMAT, "key": group.key, "runs": runs, "sha256": digest([group.key, runs])}
        write_atomic(folder / "batches" / f"{group.key}-{runs[0]['seed']}.json", json.dumps(document))

    def _write_manifest(self, folder: Path) -> None:
        write_atomic(folder / MANIFEST, json.dumps(self._manifest, indent=2) + "\n")


def _earlier_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.exists():
        for name in (RUNS, CONVERGENCE, SUMMARY):
            if (folder / name).exists():
                raise InputError("is not from a sweep; name another folder with --out", folder / name)
        return {}
    try:
        earlier = json.loads(path.read_bytes())
        written, environments = earlier["format"], earlier.get("environments")
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        written = environments = None
    if written is not None:
        check_version(written, FORMAT, "sweep", path)
    if not isinstance(environments, list):
        raise InputError("is not a sweep's manifest; name another folder with --out", path)
    return dict(earlier)


def _is_of(earlier: dict[str, Any], experiment: Experiment, manifest: dict[str, Any]) -> bool:
    """Whether a manifest is of this experiment: by what the user wrote, not by how a release read it."""

    def asked(text: str) -> dict[str, Any]:
        return {key: value for key, value in tomllib.loads(text).items() if key.lower() != "format"}

    def hashes(document: dict[str, Any]) -> list[list[str]]:
        own = (source.name for source in experiment.sources if not source.bundled)
        return [[file["sha256"] for file in document["instances"][name]["files"]] for name in own]

    try:
        for group in earlier["groups"]:
            Settings(**group["settings"])
        same_text = asked(earlier["experiment"]["text"]) == asked(experiment.text)
        # The text does not tell a user's problems, strategies and functions apart.
        objects = any(g["own"] for g in manifest["groups"]) or not all(s.files for s in experiment.sources)
        return same_text and not objects and hashes(earlier) == hashes(manifest)
    except (ValueError, KeyError, TypeError):
        return False


def _read_batch(path: Path) -> dict[tuple[str, int], Run]:
    document = json.loads(path.read_bytes())
    check_version(document["format"], FORMAT, "sweep", path)
    if document["sha256"] != digest([document["key"], document["runs"]]):
        raise ValueError("the checksum is wrong")
    return {(document["key"], run["seed"]): Run(**run) for run in document["runs"]}


def _manifest(experiment: Experiment, groups: list[Group]) -> dict[str, Any]:
    def described(path: Path) -> dict[str, str]:
        return {"file": path.name, "sha256": hashlib.sha256(read_bytes(path)).hexdigest()}

    return {
        "format": FORMAT,
        "code": own_code(),
        "experiment": (described(experiment.path) if experiment.path else {}) | {"text": experiment.text},
        "seeds": experiment.seeds,
        "instances": {
            source.name: {"rules": source.instance.rules.name, "files": list(map(described, source.files))}
            for source in experiment.sources
        },
        "groups": [
            {
                "instance": g.source.name,
                "variant": g.variant.name,
                "key": g.key,
                "settings": search_settings(g.settings),
                "weights": {**g.request.problem.instance.rules.weights, **g.request.hooks.weights},
                "own": g.variant.own,
            }
            for g in groups
        ],
    }


def _environment(groups: list[Group]) -> dict[str, Any]:
    devices = {device for group in groups for device in group.devices}
    return {
        "began": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in ("jaxstow", "jax", "jaxlib", "numpy", "optax")},
        "system": platform.platform(),
        "devices": sorted(device.device_kind for device in devices),
    }
