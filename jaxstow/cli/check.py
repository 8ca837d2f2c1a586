from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from jaxstow.cli import options


def check(
    files: options.Files = None,
    example: options.Example = None,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="The plan. Default: the positions in the cargo files.")
    ] = None,
    keep: options.Keep = None,
    port: options.Port = None,
    pin: options.Pin = None,
    block: options.Block = None,
    restow: options.Restow = None,
    stability: options.Stability = None,
    ballast: options.Ballast = None,
    rules: options.Rules = None,
    rotation: options.Rotation = None,
    columns: options.Columns = None,
    report: options.Report = None,
    everything: options.AllBays = False,
    as_json: options.Json = False,
) -> None:
    """Judge a plan, and name each breach."""
    from jaxstow.cli.output import Outputs, show_plan
    from jaxstow.formats.call.given_plans import with_kept, with_plan_data, without_missing
    from jaxstow.formats.call.orders import has_left, with_call
    from jaxstow.formats.plans import check_pins, plan_from, read_listing, recorded_plan, restows_in
    from jaxstow.formats.read import with_usual_rules
    from jaxstow.model.plan import Plan

    paths = options.input_paths(files, example)
    port = options.port_of_call(port, example)
    instance = options.read_input(paths, rules, rotation, columns, port, stability)
    tanks = options.named_numbers(ballast, "--ballast")
    if plan is not None:
        listing = read_listing(plan, instance)
        instance = with_plan_data(instance, listing)
        instance = with_usual_rules(instance) if rules is None else instance
        shifted = [] if port is None else restows_in(listing.entries, instance)
        instance = with_call(instance, port, pin, block, [*(restow or ()), *shifted], ballast=tanks)
        instance = without_missing(instance, listing)
        judged = plan_from(listing, instance)
    elif restow or (port is not None and not has_left(instance, port)):
        instance = with_call(instance, port, pin, block, restow, ballast=tanks)
        judged = Plan({}, instance.arrival_ballast or {})
    else:
        instance, judged = recorded_plan(instance, *paths)
        instance = with_call(instance, port, pin, block, ballast=tanks)
    if keep is not None:
        instance = with_kept(instance, read_listing(keep, instance))
    check_pins(judged, instance, plan or paths[-1])
    options.check_outputs([report])
    raise Exit(show_plan(Outputs(instance, judged), as_json=as_json, everything=everything, page=report))
