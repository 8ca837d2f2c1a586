from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from jaxstow.cli import options


@options.with_groups
def check(
    given: options.CallFlags,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="The plan. Default: the positions in the cargo files.")
    ] = None,
    report: options.Report = None,
    everything: options.AllBays = False,
    as_json: options.Json = False,
) -> None:
    """Judge a plan, and name each breach."""
    from jaxstow.cli.output import Outputs, show_plan
    from jaxstow.formats.plans import (
        check_pins,
        plan_from,
        read_listing,
        recorded_plan,
        restows_in,
        with_kept,
        with_plan_data,
        without_missing,
    )
    from jaxstow.formats.port_call import has_left
    from jaxstow.formats.read import with_usual_rules
    from jaxstow.model.instance import Plan

    instance, port = given.read(), given.port
    if plan is not None:
        listing = read_listing(plan, instance)
        instance = with_plan_data(instance, listing)
        instance = with_usual_rules(instance) if given.rules is None else instance
        shifted = [] if port is None else restows_in(listing.entries, instance)
        instance = without_missing(given.called(instance, [*(given.restow or ()), *shifted]), listing)
        judged = plan_from(listing, instance)
    elif given.restow or (port is not None and not has_left(instance, port)):
        instance = given.called(instance, given.restow)
        judged = Plan({}, instance.arrival_ballast or {})
    else:
        instance, judged = recorded_plan(instance, *given.paths)
        instance = given.called(instance, None)
    if given.keep is not None:
        instance = with_kept(instance, read_listing(given.keep, instance))
    check_pins(judged, instance, plan or given.paths[-1])
    options.check_outputs([report])
    raise Exit(show_plan(Outputs(instance, judged), as_json=as_json, everything=everything, page=report))
