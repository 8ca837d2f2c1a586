"""The bay plan as one HTML page that needs no other file and no network."""

import base64
import hashlib
from collections.abc import Iterable
from importlib.resources import files
from itertools import groupby
from typing import TYPE_CHECKING, Any

from jaxstow.formats.common.files import write_atomic
from jaxstow.model.call.changes import Change
from jaxstow.model.errors import FilePath
from jaxstow.model.instance import Instance, Plan
from jaxstow.reference.judge import Verdict
from jaxstow.reference.stability import water
from jaxstow.report import call, figures, operations
from jaxstow.report.html.afloat import afloat
from jaxstow.report.html.page_data import Condition, conditions, page_data
from jaxstow.report.plain_text import visible

if TYPE_CHECKING:
    from jaxstow.run.result import Record

MOST_LISTED = 500  # breaches of one rule; the boxes of the others are still marked

# Each is joined in this order.
_STYLES = ("page", "drawings", "print")
_SCRIPTS = (
    "dom", "ship", "describe", "colours", "marks", "bays", "side", "charts", "search", "picking",
    "print/master_plan", "print/bay_sheet", "print/lists", "print/sheets", "main",
)  # fmt: skip


def write_page(
    path: FilePath, instance: Instance, plan: Plan, verdict: Verdict, history: Iterable["Record"] = ()
) -> None:
    """Write the page to `path`, atomically.

    `verdict` is the judge's on `instance` and `plan`. `history` holds the records of the search, if any.
    """
    shown = conditions(instance, plan, verdict)
    script = "\n".join(_asset(f"script/{name}.js") for name in _SCRIPTS)
    page = rendered(
        "page.html.j2",
        instance=instance,
        ship_name=_ship_name(instance),
        verdict=verdict,
        conditions=[_figures(condition) for condition in shown],
        call=call.headline(instance, plan),
        call_warnings=call.warnings(instance, verdict),
        tank_changes=call.tank_rows(instance, plan),
        bay_moves=call.bay_rows(instance, plan),
        next_port=instance.rotation[0] if instance.call.port and instance.rotation else "the next port",
        stand_in=operations.STAND_IN,
        most_listed=MOST_LISTED,
        no_approval=figures.NO_APPROVAL,
        data=page_data(shown, history),
        style="\n".join(_asset(f"style/{name}.css") for name in _STYLES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomic(path, page)


def rendered(template: str, **values: Any) -> str:
    """A template of `assets`, with every value escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,  # not our own Markup
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["number"] = figures.number
    return environment.get_template(template).render(**values)


def _ship_name(instance: Instance) -> str:
    """A profile often has the code of a class of ships, and the cargo's files the name of this one."""
    profile, named = instance.vessel.name, instance.details.get("vessel", "")
    return profile if named.casefold() in profile.casefold() else f"{named} ({profile})"


def _figures(condition: Condition) -> dict[str, Any]:
    """All on the page that differs between arrival and departure, but for what the script draws."""
    stowage, verdict = condition.stowage, condition.verdict
    instance, ship = stowage.instance, verdict.stability
    ids = [box.id for box in instance.boxes] + [change.id for change in condition.dropped]
    return {
        **condition._asdict(),
        "status": figures.status_of(verdict),
        **operations.totals(stowage.placed),
        "hatches": call.hatch_rows(instance, stowage.plan, verdict),
        "terms": list(figures.term_rows(instance, verdict)) if verdict.terms else [],
        "objective_parts": figures.objective_parts(instance, verdict),
        "ports": [operations.PORT_HEADINGS, *operations.port_rows(stowage)],
        "operations": {table.term: table for table in operations.operation_tables(stowage)},
        "cranes": operations.crane_grid(stowage),
        "stability": [
            (title, list(figures.stability_rows(one, verdict, stowage.names)))
            for title, one in figures.sailing_conditions(verdict)
        ],
        "afloat": afloat(stowage, ship),
        "tanks": list(water(stowage)),
        "breaches": figures.by_rule(verdict.breaches),
        "excused": figures.by_rule(verdict.excused),
        "changes_headline": instance.kept and call.change_rows(instance, stowage.plan)[0],
        "changes_by_kind": {
            kind: [{"boxes": [one.id], "text": _in_words(one)} for one in own]
            for kind, own in groupby(condition.changes, lambda change: change.kind)
        },
        "index_of": {name: index for index, name in enumerate(ids)},
    }


def _in_words(change: Change) -> str:
    return f"{change.id} from {change.before or 'the quay'} to {change.after or 'the quay'}"


def _asset(name: str) -> str:
    return (files("jaxstow.report.html") / "assets" / name).read_text(encoding="utf-8")
