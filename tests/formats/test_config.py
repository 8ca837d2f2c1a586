from dataclasses import fields
from pathlib import Path

import pytest

import jaxstow
from jaxstow import InputError
from jaxstow.formats.config import read_config, read_rules, settings_from
from jaxstow.model.rules import ALL, BOOKLET_RULES, CARGO_RULES, PAPER_RULES, RULES
from jaxstow.model.settings import Settings

SAMPLE = Path(__file__).parents[1] / "samples" / "config-1.toml"


def test_bundled_rule_sets():
    assert (read_rules("paper").rules, read_rules("paper").weights) == (PAPER_RULES, {})
    assert set(RULES) - set(read_rules("larsen-pacino").rules) == {
        "unloaded",
        "gm",
        *CARGO_RULES,
        *BOOKLET_RULES,
    }
    assert set(RULES) - {*read_rules("SHIP").rules, "uneven_height"} == {
        "lone_twenty",
        "weight_order",
        "closed_hatch",
    }
    assert read_rules("delgado").weights == {
        "overstow": 100,
        "stack_ports": 20,
        "used_stacks": 10,
        "plug_waste": 5,
    }
    assert read_config("paper").settings.operators == "paper"


def test_a_file_changes_its_base():
    config = read_config(SAMPLE)
    rules = config.rules
    assert rules.rules == tuple(
        name for name in RULES if name not in ("unloaded", "lone_twenty", *CARGO_RULES, *BOOKLET_RULES)
    )
    assert (rules.min_gm, rules.weights["used_stacks"], rules.weights["unloaded"]) == (0.6, 2.5, 1000)
    assert rules.weights["makespan"] == 0
    assert rules.reaches(["3"], ["5.1"]) == {(2, 2, ALL)}
    assert rules.reaches(["3"], ["4.3"]) == set()
    assert rules.reaches(["3"], ["2.1"]) == {(1, 1, ALL)}
    assert config.settings == Settings(seed=7, time_limit=30.0, operators="paper")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encoding_line_ends_and_letter_case_change_nothing(tmp_path, encoding):
    path = tmp_path / SAMPLE.name
    path.write_bytes(SAMPLE.read_text().upper().replace("\n", "\r\n").encode(encoding))
    assert read_config(path) == read_config(SAMPLE)


def test_a_weight_of_zero_keeps_a_term_scored_and_off_takes_it_away():
    zero = read_rules({"base": "larsen-pacino", "objective": {"makespan": 0}})
    assert zero.weights == read_rules("larsen-pacino").with_weights({"makespan": 0}).weights
    off = read_rules({"base": "larsen-pacino", "off": ["makespan", "unloaded"]})
    assert zero.weights.keys() - off.weights.keys() == {"makespan"}


def test_a_base_is_found_beside_the_file(tmp_path):
    (tmp_path / "fleet.toml").write_text('[rules]\nbase = "ship"\nmin_gm = 1')
    (tmp_path / "winter.toml").write_text('[rules]\nbase = "fleet.toml"\nballast = false')
    rules = read_rules(tmp_path / "winter.toml")
    assert (rules.name, rules.min_gm, rules.ballast, rules.segregation) == ("winter", 1, False, "imdg")


def test_search_alone_leaves_the_rules_to_the_vessel(tmp_path):
    (tmp_path / "c.toml").write_text("[search]\nsteps = 1e3")
    assert read_config(tmp_path / "c.toml").rules is None
    assert read_config(tmp_path / "c.toml").settings == Settings(steps=1000)
    with pytest.raises(InputError, match="no rule set"):
        read_rules(tmp_path / "c.toml")


def test_every_setting_can_be_given_and_the_rest_are_kept():
    defaults = {field.name: field.default for field in fields(Settings)}
    assert settings_from(defaults, Settings(seed=3, steps=5)) == Settings()
    assert settings_from({"population": 8}, Settings(seed=3)) == Settings(seed=3, population=8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 2\n[future]", "config format 2 is newer"),
        ("[serch]", "did you mean 'search'"),
        ("population = 5", r"belongs under \[search\]"),
        ("[search]\npopulaton = 5", "did you mean 'population'"),
        ("[search]\npopulation = 0", "from 1 to"),
        ("[search]\npopulation = 2.5", "whole number"),
        ("[search]\npopulation = true", "whole number"),
        ("[search]\nseed = 1\nSeed = 2", "given twice"),
        ("[search]\nseed = 4294967296", "from 0 to 4294967295"),
        ("[search]\ntime_limit = inf", "time_limit must be"),
        ("[search]\nmutation_rate = nan", "from 0 to 1"),
        ("[search]\nmutation_rate = 0,5", "line 2"),
        ("[search]\ndevice = 'tpu'", "value of device 'tpu'"),
        ("[rules]\ncheck = ['suport']", "did you mean 'support'"),
        ("[rules]\ncheck = 'support'", "expected a list"),
        ("[rules]\ncheck = ['gm']\noff = ['gm']", "both check and off"),
        ("[rules]\nmin_gm = 1", "say which rules hold"),
        ("[rules]\nbase = 'shipp'", "did you mean 'ship'"),
        ("[rules]\nbase = 'c.toml'", "form a loop"),
        ("[rules]\nbase = 'ship'\nballast = 'no'", "true or false"),
        ("[rules]\nbase = 'ship'\n[objective]\noverstows = 1", "did you mean 'overstow'"),
        ("[rules]\nbase = 'ship'\nreach = {'3/8' = [1, 1, 1]}", 'needs segregation = "slots"'),
        ("[rules]\nbase = 'paper'\nreach = {'3/12' = [1, 1, 1]}", "unknown IMDG class '12'"),
        ("[rules]\nbase = 'paper'\nreach = {'3/8' = [1, -1, 1]}", "each 0 or more"),
        ("[rules]\nbase = 'paper'\nreach = {'3/8' = 'none', '8/3' = 'none'}", "given twice"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=cause) as error:
        read_config(tmp_path / "c.toml")
    assert "c.toml" in str(error.value)


def test_a_dict_is_a_rule_set():
    flat = read_rules({"base": "ship", "min_gm": 0.5, "off": ("reefer",), "objective": {"overstow": 7}})
    nested = {"rules": {"base": "ship", "min_gm": 0.5, "off": ["reefer"]}, "objective": {"overstow": 7}}
    assert flat == read_rules(nested)
    assert (flat.min_gm, flat.weights["overstow"], flat.segregation) == (0.5, 7, "imdg")
    assert set(read_rules("ship").rules) - set(flat.rules) == {"reefer"}
    assert jaxstow.load_example("paper", rules={"base": "paper", "min_gm": 2}).instance.rules.min_gm == 2


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({}, "say which rules hold"),
        ({"base": "ship", "min_gn": 1}, "did you mean 'min_gm'"),
        (5, "or a dict"),
    ],
)
def test_a_bad_rules_option_is_named(rules, cause):
    with pytest.raises(InputError, match=f"^rules.*{cause}"):
        read_rules(rules)
