"""`--stability`, from the flag to the terminal, the JSON and the page."""

import json
import re

import pytest
from example_ships import RECIPES
from typer.testing import CliRunner

import jaxstow
from jaxstow.cli import app
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths
from jaxstow.model.generate import generate

BOOKLET = example_paths("feeder")[0].with_name("stability.toml")


@pytest.fixture
def check(tmp_path):
    problem = jaxstow.load(*example_paths("feeder"), stability=BOOKLET)
    planted = generate(rules=read_rules("ship"), **RECIPES["feeder"])[1]
    jaxstow.write_plan(tmp_path / "plan.csv", problem, [planted.slots[name] for name in problem.ids])
    line = ["check", "--example", "feeder", "--plan", tmp_path / "plan.csv", "--stability", BOOKLET]
    return lambda *more: (
        CliRunner().invoke(app, [*map(str, line), *map(str, more)], catch_exceptions=False).stdout
    )


def test_the_terminal_gives_the_figures_of_the_json(check):
    ship, text = json.loads(check("--json"))["stability"], check()
    assert ship["trim"] == pytest.approx(ship["draft_aft"] - ship["draft_fore"])
    assert f"{ship['draft_fore']:.2f} m fore, {ship['draft_aft']:.2f} m aft" in text
    assert f"{abs(ship['list']):.2f}°" in text and f"{ship['gm']:.3f} m" in text
    assert re.search(rf"Blind distance +{ship['blind_distance']:.0f} m", text)


def test_the_line_of_sight_on_the_page_ends_on_the_waterline(check, tmp_path):
    check("--report", tmp_path / "plan.html")

    def points(name):
        found = re.search(rf'class="{name}" points="([^"]*)"', (tmp_path / "plan.html").read_text("utf-8"))
        return [tuple(map(float, point.split(","))) for point in found[1].split()]

    ((left, y_left), (right, y_right)), (x, y) = points("waterline"), points("sight")[-1]
    assert y == pytest.approx(y_left + (y_right - y_left) * (x - left) / (right - left), abs=0.03)
