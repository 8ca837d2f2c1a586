from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from jaxstow.cli import options


@options.with_groups
def solve(
    given: options.CallFlags,
    out: Annotated[
        Path | None, Option(metavar="PLAN", help="Write the plan: .csv, .xlsx, .json or .edi.")
    ] = None,
    moves: Annotated[
        Path | None, Option(metavar="FILE", help="Write the crane moves: .csv, .xlsx or .edi (MOVINS).")
    ] = None,
    report: options.Report = None,
    open_hatches: Annotated[
        bool, Option("--open-hatches", help="Restow boxes where that makes room for the cargo.")
    ] = False,
    forecast: options.Forecast = None,
    config: options.ConfigFile = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="Start from this plan.")] = None,
    seed: options.Seed = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds of seeding and search. Default: 10 to 60, by size.")
    ] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="The same seed and steps give the same plan.")
    ] = None,
    evaluations: options.Evaluations = None,
    operators: options.Operators = None,
    population: Annotated[int | None, Option(metavar="N", help="Members, over all islands.")] = None,
    islands: Annotated[
        int | None, Option(metavar="N", help="Default: one a device, or 2 with --steps.")
    ] = None,
    device: options.Device = None,
    kernel: options.Kernel = "auto",
    checkpoint: Annotated[
        Path | None, Option(metavar="DIR", help="Save the search there, on Ctrl-C and SIGTERM too.")
    ] = None,
    checkpoint_every: Annotated[float | None, Option(metavar="SECONDS", help="Default: 60.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the latest checkpoint, if any.")] = False,
    coordinator: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For several hosts: where process 0 listens.")
    ] = None,
    process_id: Annotated[int | None, Option(metavar="N", help="This process, from 0.")] = None,
    processes: Annotated[int | None, Option(metavar="N", help="How many take part.")] = None,
    slurm: Annotated[bool, Option("--slurm", help="Take those three from Slurm's variables.")] = False,
    everything: options.AllBays = False,
    as_json: options.Json = False,
) -> None:
    """Search for a plan. Ctrl-C ends the search and keeps the best so far."""
    from jaxstow.cli.hosts import cluster_of, joined
    from jaxstow.cli.output import Outputs, beside, show_plan, tell
    from jaxstow.cli.progress import watching
    from jaxstow.formats.common.files import release_input
    from jaxstow.formats.plans import check_plan_path, read_plan
    from jaxstow.formats.port_call import check_moves_path
    from jaxstow.run.checkpoint.folder import checkpoints_in
    from jaxstow.run.signals import handling_signals

    cluster = cluster_of(coordinator, process_id, processes, slurm)
    speaks = cluster is None or cluster.process_id == 0
    if not speaks:
        out = moves = report = None
    checkpoints = checkpoints_in(checkpoint, checkpoint_every, resume, tell if speaks else lambda _: None)
    budget = {"time_limit": time_limit, "steps": steps, "evaluations": evaluations}
    sizes = {"population": population, "islands": islands}
    base = options.config_of(config, seed=seed, operators=operators, device=device, **budget, **sizes)
    settings = base.settings
    if population is not None and (settings.children or 0) > population:
        settings = replace(settings, children=None)
    instance = given.task(base.rules)
    if forecast or open_hatches:
        from jaxstow.run.files import with_forecast

        instance = with_forecast(instance, forecast, open_hatches)
    first = None if start is None else read_plan(start, instance)
    # A constructed plan of the paper's case is valid at once, and would leave the search nothing to show.
    from_first_bay = given.example == "paper" and not (start or given.keep) and "seeding" not in base.chosen
    saved = list(checkpoint.glob("checkpoint-*")) if checkpoint else []
    options.check_outputs([moves, report], saved)
    earlier = [path for path in (start, given.keep) if path]
    for path in earlier:  # a valid plan may take their place
        release_input(path)
    replaces = out is not None and out.is_file() and any(map(out.samefile, earlier))
    options.check_outputs([out, moves, report])
    if out is not None:
        check_plan_path(out, instance)
    if moves is not None:
        check_moves_path(moves, instance)
        if instance.call.port is None and instance.on_board:
            tell("Without --port, the moves may load a hold whose cover carries boxes.", "yellow")

    with joined(cluster, checkpoint), watching() as watcher:
        from jaxstow.run.files import arrays_of, plan_of
        from jaxstow.run.preparing import Request
        from jaxstow.run.solve import search

        options.start_jax(settings.device)
        arrays = None if first is None else arrays_of(instance, first)
        request = Request(options.problem_for(instance, kernel, speaks), settings, start=arrays)
        result = search(request, watcher, checkpoints, "first_bay" if from_first_bay else None)
        instance = result._problem.instance  # a resumed search keeps its weights
        plan = plan_of(instance, result.plan, result.ballast)
        outputs = Outputs(instance, plan, searched=True)
        spared = ""
        # A search that is resumed needs the files that it began with.
        if out and replaces and (not outputs.verdict.feasible or (watcher.interrupted and checkpoint)):
            state = "unfinished" if outputs.verdict.feasible else "not valid"
            spared = f"{out} stays as it was, since the new plan is {state}."
            out = beside(out, state.replace(" ", "-"))
        outputs.write(out, moves)

    if not speaks:
        raise Exit(0 if result.feasible else 1)
    with handling_signals(watcher.interrupt):
        status = show_plan(
            outputs,
            as_json=as_json,
            everything=everything,
            page=report,
            history=result.history,
            more=result._what_ran,
        )
    ended = "Interrupted after" if watcher.interrupted else "Searched"
    searched, compiled = result.seconds["search"], result.seconds["compile"]
    timing = f"{searched:.2f} s on {result.backend}, and compiled for {compiled:.1f} s"
    written = " and ".join(str(path) for path in (out, moves) if path in outputs.written)
    tell(f"{ended} {result.steps:,} steps in {timing}." + (f" Wrote {written}." if written else ""), "dim")
    if spared:
        tell(spared + f" That plan is in {out}." * (out in outputs.written), "yellow")
    raise Exit(status)
