"""The summary against worked examples."""

import pytest

from jaxstow.model.settings import Settings
from jaxstow.run.sweep.series import Run, Series
from jaxstow.run.sweep.tables import summary_rows

BASE = [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]


def series(values, breaches=0, weight=1, steps=5):
    """With `values` of the one term, or with no objective if its weight is None."""
    weights = {} if weight is None else {"overstow": weight}
    runs = []
    for seed, value in enumerate(values):
        history = [[steps, breaches, (weight or 0) * value]]
        runs.append(Run(seed, steps, 1.0, {}, dict.fromkeys(weights, value), history))
    return Series("ship", "variant", "key", Settings(population=4, children=2), weights, runs)


def lower(values):
    return [value - 1 - place / 10 for place, value in enumerate(values)]


def test_the_interval_of_ten_runs_is_from_the_second_to_the_ninth():
    (row,) = summary_rows([series(BASE)])
    assert [row[f"objective_{part}"] for part in ("low", "median", "high")] == [20, 55, 90]
    assert row["finding"] is None


def test_a_small_gain_on_every_seed_is_found_and_noise_is_not():
    noise = [value + (-1) ** place * (place + 1) for place, value in enumerate(BASE)]
    _, gain, noisy, same = summary_rows([series(values) for values in (BASE, lower(BASE), noise, BASE)])
    assert (gain["finding"], gain["wins"], gain["losses"]) == ("better", 10, 0)
    assert (gain["p"], gain["p_holm"]) == pytest.approx((2 / 2**10, 3 * 2 / 2**10))
    assert noisy["finding"] == same["finding"] == "no clear difference" and same["p"] == 1


@pytest.mark.parametrize(("seeds", "finding"), [(1, "too few seeds"), (5, "too few seeds"), (6, "better")])
def test_too_few_seeds_are_named(seeds, finding):
    _, row = summary_rows([series(BASE[:seeds]), series(lower(BASE[:seeds]))])
    assert row["finding"].startswith(finding)
    assert (row["p"] is None) == (row["objective_low"] is None) == (seeds < 6)


@pytest.mark.parametrize(
    ("first", "second", "measure", "finding"),
    [
        (series(BASE), series(lower(BASE), breaches=1), "unfitness", "worse"),
        (series(BASE), series(lower(BASE), weight=9), "objective by the first's weights", "better"),
        (series(BASE, weight=None), series(BASE, weight=None, steps=3), "evaluations", "better"),
        (series(BASE, 2, None), series(BASE, 2, None, steps=3), "unfitness", "no clear difference"),
    ],
)
def test_like_is_compared_with_like(first, second, measure, finding):
    _, row = summary_rows([first, second])
    assert (row["measure"], row["finding"]) == (measure, finding)
