"""The evaluator beside its peers, how its time grows, and its memory."""

from functools import partial
from pathlib import Path

import jax
import numpy as np

import jaxstow
from bench.harness.cases import CASES, KINDS, PAPER_RULE_CASES, generated, random_plans
from bench.harness.checks import check_counts, check_matrix
from bench.harness.options import Options
from bench.harness.plots import bars
from bench.harness.processes import probe
from bench.harness.results import Results
from bench.harness.timing import in_turns
from bench.peers import numba_benchmark, numba_paper, numpy_peer, plain_jax, read_only
from bench.peers.matrix import MatrixFitness, matrix_bytes

_PEERS = {
    "paper": {"Numba": numba_paper, "jit(vmap)": plain_jax, "NumPy": numpy_peer},
    "larsen-pacino": {"Numba": numba_benchmark},
    "ship": {},
}
_MATRIX_SHARE = 0.25  # of the machine's memory
_MATRIX_PLANS = 64


def run(options: Options, results: Results) -> None:
    for part in options.parts([*CASES, "genes", "growth", "memory"]):
        if part in CASES:
            _beside_peers(options, results, part)
        else:
            {"genes": _genes, "growth": _growth, "memory": _memory}[part](options, results)
    if rows := results.tables.get("evaluators"):
        plot(results.path(".png"), rows)


def plot(path: Path, rows: list[dict]) -> None:
    """Without the bare read, which would dwarf the rest."""
    shown = [row for row in rows if row["plans"] == "standing" and row["evaluator"] != "read only"]
    bars(path, shown, ("case",), "evaluator", "plans_per_second")


def _beside_peers(options: Options, results: Results, name: str) -> None:
    case = CASES[name]
    problem, in_jax, size = case.load(options, "native"), case.load(options, "jax"), case.size(options)
    instance, matrix = problem.instance, None
    peers = {peer: module.build(instance) for peer, module in _PEERS[case.rules].items()}
    if case.rules == "paper":
        needed = matrix_bytes(instance)
        room = options.pick(_MATRIX_SHARE * results.about["memory_gb"], 0.1) * 1e9
        matrix = MatrixFitness(instance) if needed <= room else None
        some = _MATRIX_PLANS if needed < 1e8 else 1
        results.add("matrix", case=name, gigabytes=needed / 1e9, timed=matrix is not None)

    for kind, draw in KINDS.items():
        plans = draw(problem, size)
        host = np.array(plans)
        scores = jaxstow.evaluate(problem, plans)
        calls = {
            "jaxstow": partial(jaxstow.evaluate, problem, plans),
            "jaxstow, NumPy in": partial(jaxstow.evaluate, problem, host),
            "jaxstow, JAX kernel": partial(jaxstow.evaluate, in_jax, plans),
        }
        plain = calls["jaxstow, JAX kernel"]()
        check_counts("the JAX kernel", (plain.violations, plain.terms), scores)
        for peer, evaluate in peers.items():
            calls[peer] = partial(evaluate, jax.device_put(host) if peer == "jit(vmap)" else host)
            check_counts(peer, calls[peer](), scores)
        if matrix is not None:
            few = host[:some]
            check_matrix(matrix, few, jax.tree.map(lambda values: np.asarray(values)[:some], scores))
            calls["matrix"] = lambda few=few: [matrix.unfitness(plan) for plan in few]
        calls["read only"] = partial(read_only.build(instance), host)

        timings = in_turns(calls, options)
        for evaluator, timing in timings.items():
            count = some if evaluator == "matrix" else size
            results.add(
                "evaluators",
                case=name,
                boxes=problem.size,
                population=size,
                plans=kind,
                evaluator=evaluator,
                plans_per_second=count / timing.median,
                best_plans_per_second=count / timing.best,
                ns_per_box=1e9 * timing.median / count / problem.size,
                jaxstow_times_as_fast=timing.median / count / (timings["jaxstow"].median / size),
            )


def _genes(options: Options, results: Results) -> None:
    """`evaluate_genes` beside `evaluate` on the plans that those genes give."""
    for name in ("M-all-rules", "L-all-rules", "OOCL-ship"):
        problem, size = CASES[name].load(options, "native"), CASES[name].size(options)
        good = jaxstow.encode(problem, KINDS["standing"](problem, size))
        drawn = jax.random.randint(jax.random.key(0), good.shape, 0, problem.open_stacks, good.dtype)
        for kind, genes in {"good": good, "random": jax.device_put(drawn, good.sharding)}.items():
            calls = {
                "genes": partial(jaxstow.evaluate_genes, problem, genes),
                "plans": partial(jaxstow.evaluate, problem, jaxstow.decode(problem, genes)),
            }
            scores = calls["genes"]()
            check_counts("evaluate_genes", (scores.violations, scores.terms), calls["plans"]())
            timings = in_turns(calls, options)
            results.add(
                "genes",
                case=name,
                genes=kind,
                genes_per_second=size / timings["genes"].median,
                plans_per_second=size / timings["plans"].median,
                share=timings["plans"].median / timings["genes"].median,
            )


def _growth(options: Options, results: Results) -> None:
    def compare(what: str, *pair: tuple[jaxstow.Problem, int]) -> None:
        calls = [partial(jaxstow.evaluate, problem, random_plans(problem, size)) for problem, size in pair]
        small, large = in_turns(dict(enumerate(calls)), options).values()
        results.add(
            "ten times the work",
            grown=what,
            small_ms=1e3 * small.median,
            large_ms=1e3 * large.median,
            time_ratio=large.median / small.median,
        )

    for name in options.pick(PAPER_RULE_CASES, ["paper"]):
        problem, size = CASES[name].load(options), CASES[name].size(options)
        compare(f"{name}: {size:,} to {10 * size:,} plans", (problem, size), (problem, 10 * size))
    boxes, size = options.pick((500, 2_048), (30, 64))
    compare(f"{boxes:,} to {10 * boxes:,} boxes", (generated(boxes), size), (generated(10 * boxes), size))


def _memory(options: Options, results: Results) -> None:
    for case, population in options.pick({"paper": 1_000_000, "L": 50_000}, {"paper": 10_000}).items():
        found = probe("memory", data=options.data, case=case, population=population)
        results.add("peak memory", case=case, population=population, **found)
