"""Problems in common shapes: a batch scores as its members do alone, and a ship's lists share a search."""

import jax
import numpy as np
import pytest
from kernels import NATIVE

import jaxstow


def larsen_pacino(data, name, **options):
    folder, ship = data / "larsen-pacino", name[1]
    files = f"vessel_data/vessel_{ship}.txt", f"container_instances/Vessel_{ship}/{name}.txt"
    return jaxstow.load(*(folder / file for file in files), **options)


def with_noise(arrays, size):
    """Along the second axis, with values in the padding that would count if they were read."""
    noise = np.random.default_rng(0).integers(0, 4, (len(arrays), len(arrays[0]), size, *arrays[0].shape[2:]))
    for padded, own in zip(noise, arrays, strict=True):
        padded[:, : own.shape[1]] = own
    return noise.astype(np.int16)


def assert_scores_as_alone(problems):
    batch, random = jaxstow.batch(problems), np.random.default_rng(1)
    own = np.array([(one.size, one.genes, one.open_stacks) for one in problems])
    assert (batch.size, batch.genes, batch.open_stacks) == tuple(own.max(0))
    np.testing.assert_array_equal(batch.own_sizes[:, ::2], own[:, ::2])
    # The second member's genes crowd a few stacks, and the others' name some that their ship lacks.
    genes = [random.integers(-1, one.open_stacks + 9, (3, one.genes), np.int16) for one in problems]
    genes = [np.stack([each[0], each[1] % 3, each[2]]) for each in genes]
    water = [random.uniform(0, 9, (3, one.shape.tanks)).astype(np.float32) for one in problems]
    plans = [np.array(jaxstow.decode(*pair)) for pair in zip(problems, genes, strict=True)]
    decoded = [each.copy() for each in plans]
    for each, one in zip(plans, problems, strict=True):
        each[2] = random.integers(0, np.asarray(one.extent), each[2].shape)

    @jax.jit
    @jax.vmap
    def scored(problem, genes, plans, water):
        by_genes = jaxstow.evaluate_genes(problem, genes, water)
        return jaxstow.decode(problem, genes), by_genes, jaxstow.evaluate(problem, plans, water)

    ballast = np.stack([np.pad(each, [(0, 0), (0, batch.shape.tanks - each.shape[1])]) for each in water])
    found = jax.device_get(
        scored(batch, with_noise(genes, batch.genes), with_noise(plans, batch.size), ballast)
    )
    for n, one in enumerate(problems):
        own_plans, *scores = jax.tree.map(lambda values, n=n: values[n], found)
        np.testing.assert_array_equal(own_plans[:, : one.size], decoded[n])
        for together, members in zip(scores, (decoded[n], plans[n]), strict=True):
            alone = jax.device_get(jaxstow.evaluate(one, members, water[n]))
            jax.tree.map(np.testing.assert_array_equal, together.violations, alone.violations)
            for part in ("terms", "objective", "margins", "excess"):
                expected = jax.tree.leaves(getattr(alone, part))
                np.testing.assert_allclose(jax.tree.leaves(getattr(together, part)), expected, 1e-3, 1)


KERNELS = ["jax", *["native"] * bool(NATIVE)]


@pytest.mark.slow
@pytest.mark.parametrize("kernel", KERNELS)
def test_three_ships_score_together_as_they_do_alone(data, kernel):
    assert_scores_as_alone(
        [larsen_pacino(data, name, kernel=kernel) for name in ("VSLow2", "VMHigh1", "VLLow2")]
    )


@pytest.mark.parametrize("kernel", KERNELS[-1:])
def test_generated_ships_with_and_without_dangerous_goods_score_together(kernel):
    options = {"boxes": 120, "dangerous": 0}, {"boxes": 50, "dangerous": 0.3, "on_board": 0.3, "ports": 9}
    assert_scores_as_alone([jaxstow.generate(seed=n, kernel=kernel, **own) for n, own in enumerate(options)])


def test_unlike_rule_sets_are_refused():
    problems = [jaxstow.generate(boxes=30, rules=rules) for rules in ("paper", "ship")]
    with pytest.raises(
        jaxstow.InputError, match="problems 0 and 1 of a batch differ in the setting segregation"
    ):
        jaxstow.batch(problems)


def shapes_of_search(problem):
    from jaxstow.run.preparing import set_up
    from jaxstow.run.solve import request_for
    from jaxstow.search.ballast import ballast_limits

    setup = set_up(request_for(problem, time_limit=15))
    leaves, structure = jax.tree.flatten((setup.problem, setup.algorithm, ballast_limits(setup.problem)))
    return structure, [(leaf.shape, leaf.dtype) for leaf in leaves]


def test_the_lists_of_one_ship_share_a_search(data):
    first, second = (shapes_of_search(larsen_pacino(data, name)) for name in ("VSLow2", "VSHigh2"))
    assert first == second


def test_lists_with_unlike_special_cargo_share_a_search(tmp_path):
    from jaxstow.formats.examples import example_paths

    rows = {
        "few": ["A,22G1,9000,AAAAA,3,,"],
        "many": [
            f"B{n},{'42R1' if n % 3 else '42P1'},9000,{'ABC'[n % 3] * 5},{['', '5.1', '8', '2.1'][n % 4]},"
            + ("-18," if n % 3 else ",40")
            for n in range(45)
        ],
    }
    found = []
    for name, lines in rows.items():
        (tmp_path / f"{name}.csv").write_text(
            "\n".join(["id,type,weight_kg,pod,imdg,temp,over_left", *lines])
        )
        files = example_paths("feeder")[0], tmp_path / f"{name}.csv"
        found.append(
            shapes_of_search(jaxstow.load(*files, rules="ship", rotation=["AAAAA", "BBBBB", "CCCCC"]))
        )
    assert found[0] == found[1]
