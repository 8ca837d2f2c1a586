"""The C++ kernel on each vector path. CI runs this file under AddressSanitizer and UBSan too."""

import os
import subprocess
import sys
from dataclasses import replace

import jax
import numpy as np
import pytest
from kernels import NATIVE, assert_same, scores_by_kernel, with_everything
from ragged_ships import plans_for, ragged_instance, with_a_call
from small_ships import grid_vessel

import jaxstow
from jaxstow.fitness import native
from jaxstow.fitness.rules.stability import FROM_MOMENTS
from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance
from jaxstow.model.rules import RULES
from jaxstow.model.terms import TERMS

pytestmark = pytest.mark.skipif(not NATIVE, reason="the kernel is not built")

LEFT_TO_JAX = set()


def test_it_has_every_rule_and_term_but_those_left_to_jax():
    needed = {*RULES, *TERMS, "cargo_moments", "booklet_sums"} - {*FROM_MOMENTS}
    assert needed - {*native.library().outputs} == LEFT_TO_JAX


@pytest.mark.parametrize("seed", range(10, 28))
def test_ragged_ships(seed):
    """Under `paper` alone, the plans of a small ship lie side by side."""
    rules = ("larsen-pacino", "ship", "paper")[seed % 3]
    instance = ragged_instance(seed, rules, to_load=seed * 5 % 37, on_board=seed % 11)
    instance = instance if rules == "paper" else with_everything(instance)
    if seed % 2:
        instance = with_a_call(instance, seed)
        instance = replace(instance, call=replace(instance.call, port=None)) if rules == "paper" else instance
    assert_same(instance, plans_for(instance, 43, seed), padded=seed % 4 == 0, kernels=NATIVE)


@pytest.mark.parametrize("rules", ["paper", "ship"])
def test_any_int16(rules):
    instance = ragged_instance(3, rules, to_load=21)
    random = np.random.default_rng(0)
    edges = random.choice([-(2**15), -2, -1, 0, 1, 2, 31, 32, 255, 256, 2**15 - 1], (150, 21, 3))
    plans = np.where(random.random(edges.shape) < 0.1, random.integers(-(2**15), 2**15, edges.shape), edges)
    assert_same(instance, plans.astype(np.int16), kernels=NATIVE)


@pytest.mark.parametrize("tiers", [16, 17, 32])
def test_stacks_as_tall_as_a_bit_mask(tiers):
    boxes = tuple(
        Box(f"B{n}", (20, 20, 40)[n % 3], 1000 + n * 37 % 50, port="ABC"[n % 7 % 3]) for n in range(70)
    )
    vessel = grid_vessel(2, 2, tiers)
    vessel = replace(vessel, stacks=tuple(replace(s, on_deck=s.row == 1) for s in vessel.stacks))
    instance = Instance(vessel, boxes, read_rules("paper"), tuple("ABC"))
    for variant in (instance, with_everything(instance)):
        assert_same(variant, plans_for(instance, 20), kernels=NATIVE)


def test_more_stacks_than_a_narrow_count_holds():
    boxes = tuple(Box(f"B{n}", 40) for n in range(40))
    instance = with_everything(Instance(grid_vessel(600, 60, 2), boxes, read_rules("paper")))
    assert_same(instance, np.random.default_rng(0).integers(0, (600, 60, 2), (3, 40, 3)), kernels=NATIVE)


def test_boxes_far_heavier_than_a_container():
    instance = with_everything(ragged_instance(5, "ship", to_load=30))
    boxes = (replace(box, weight_kg=300_000) if n % 4 == 0 else box for n, box in enumerate(instance.boxes))
    instance = replace(instance, boxes=tuple(boxes))
    assert_same(instance, plans_for(instance, 43), kernels=NATIVE)


def test_a_population_shared_among_threads():
    instance = ragged_instance(4, "ship", to_load=30)
    plans = plans_for(instance, 40)
    for kernel in NATIVE:
        few, many = (
            scores_by_kernel(instance, some, kernels=[kernel])[kernel]
            for some in (plans, np.tile(plans, (500, 1, 1))[:-3])
        )
        jax.tree.map(lambda a, b: np.testing.assert_allclose(np.tile(a, 500)[:-3], b, rtol=1e-6), few, many)


def test_the_choice_of_kernel(monkeypatch):
    def calls_the_kernel(**choice):
        problem = jaxstow.load_example("paper", **choice)
        return "jaxstow_score" in jax.jit(jaxstow.evaluate).lower(problem, np.int16([[0] * 3] * 25)).as_text()

    assert calls_the_kernel() and calls_the_kernel(kernel="native") and not calls_the_kernel(kernel="jax")
    with pytest.raises(jaxstow.InputError, match="unknown kernel 'natve'; did you mean 'native'"):
        calls_the_kernel(kernel="natve")
    monkeypatch.setattr(native, "library", lambda: None)
    with pytest.raises(jaxstow.InputError, match="not built.*GCC"):
        calls_the_kernel(kernel="native")
    assert native.kernel_of(jaxstow.load_example("paper")) == "jax"


def test_a_kernel_built_on_other_ffi_headers_gives_way_to_jax(tmp_path):
    source = """#include "xla/ffi/api/c_api.h"
        extern "C" int jaxstow_widest_path() { return 0; }
        extern "C" const char* jaxstow_outputs() { return "slot"; }
        extern "C" XLA_FFI_Error* jaxstow_score(XLA_FFI_CallFrame* frame) {
          auto* asked = reinterpret_cast<XLA_FFI_Metadata_Extension*>(frame->extension_start);
          asked->metadata->api_version = {XLA_FFI_Api_Version_STRUCT_SIZE, nullptr, XLA_FFI_API_MAJOR, 999};
          return nullptr;
        }"""
    compiler = ["c++", "-shared", "-fPIC", "-xc++", "-", "-I", jax.ffi.include_dir(), "-o", tmp_path / "k.so"]
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    subprocess.run(compiler, input=source, text=True, check=True, env=plain)
    script = """import jaxstow
from jaxstow.fitness import native
assert native.library() is None
assert jaxstow.evaluate(jaxstow.load_example("paper"), [[-1] * 3] * 25).unfitness == 25"""
    environment = plain | {"JAXSTOW_KERNEL_LIBRARY": str(tmp_path / "k.so")}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)
