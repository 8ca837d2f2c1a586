"""Counts what JAX compiles."""

from contextlib import contextmanager

import jax.monitoring

_compiled = []


def _note(event, duration, **details):
    if event.endswith("jaxpr_to_mlir_module_duration"):  # it comes before the look into the disk cache
        _compiled.append(details.get("fun_name"))


jax.monitoring.register_event_duration_secs_listener(_note)


@contextmanager
def compilations():
    """A list that holds, after the block, the names of the functions that it compiled."""
    found, before = [], len(_compiled)
    yield found
    found += _compiled[before:]
