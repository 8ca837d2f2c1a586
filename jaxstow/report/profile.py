"""A profile on the terminal, and as a picture."""

from collections import Counter
from typing import Any

from rich.console import Console

from jaxstow.profiling import Profile
from jaxstow.report.plain_text import say
from jaxstow.report.terminal import print_heading, print_table


def print_profile(console: Console, profile: Profile) -> None:
    say(console, f"{profile.boxes:,} boxes to load, on {profile.backend}: {profile.device}", "bold")
    if profile.checked_plans:
        say(console, f"On {profile.checked_plans} plans this device gave the scores of the reference judge.")
    print_heading(console, f"Evaluator, on the {profile.kernel} kernel, on random plans")
    batches = [
        (
            f"{batch.population:,}",
            f"{batch.plans_per_second:,.0f}",
            f"{batch.ns_per_box:,.2f}",
            f"{1e3 * batch.run_seconds:,.2f}",
            f"{batch.compile_seconds:.2f}",
            "unknown" if batch.peak_bytes is None else f"{batch.peak_bytes / 1e6:,.1f}",
            str(batch.devices),
        )
        for batch in profile.sweep
    ]
    header = ("population", "plans/s", "ns a box", "run ms", "compile s", "peak MB", "devices")
    print_table(console, ">", [header, *batches])
    say(console, f"  Best batch size: {profile.best_population:,}")
    other = "jax" if profile.kernel == "native" else "native"
    for title, field in (
        ("On plans without gaps or overlaps, like those of a search", "standing_plans_per_second"),
        (f"On the {other} kernel, on random plans", "other_kernel_plans_per_second"),
    ):
        rates = [(batch, rate) for batch in profile.sweep if (rate := getattr(batch, field))]
        rows = [(f"{b.population:,}", f"{r:,.0f}", f"{r / b.plans_per_second:,.2f}") for b, r in rates]
        if rows:
            print_heading(console, title)
            print_table(console, ">", [("population", "plans/s", "times as fast"), *rows])

    print_heading(console, "Rules and terms, on random plans")
    members = Counter(rule.family for rule in profile.rules.values())
    rules = [
        (name, f"{rule.share:.1%}", f"{rule.ns_per_box_alone:,.2f}", rule.family * (members[rule.family] > 1))
        for name, rule in profile.rules.items()
    ]
    print_table(console, "<>><", [("name", "share", "alone, ns a box", "family"), *rules])
    say(console, "  Rules of one family share their work, and split its share by their times alone.", "dim")

    search = "{operators} operators, population {population:,}, {children:,} children"
    print_heading(console, f"A step of one island: {search.format(**profile.search)}")
    stages = [(name, f"{s.share:.1%}", f"{1e6 * s.seconds:,.1f}") for name, s in profile.stages.items()]
    print_table(console, "<>", [("stage", "share", "microseconds"), *stages])


def draw_profile(profile: Profile) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, PercentFormatter

    figure = Figure((13, max(4, 1 + len(profile.rules) / 5)), layout="constrained")
    figure.suptitle(f"{profile.boxes:,} boxes on {profile.device}")
    sweep, rules, stages = figure.subplots(1, 3)

    speeds = {batch.population: batch.plans_per_second for batch in profile.sweep}
    best = profile.best_population
    sweep.plot(list(speeds), list(speeds.values()), marker="o", label="random plans")
    standing = [batch.standing_plans_per_second or 0 for batch in profile.sweep]
    sweep.plot(list(speeds), standing, marker="s", label="plans that stand")
    sweep.plot(best, speeds[best], "*", markersize=15, label=f"best: {best:,}")
    sweep.set(title="Evaluator", xlabel="population", ylabel="plans a second", xscale="log")
    sweep.set_ylim(0, 1.1 * max(speeds[best], *standing))
    sweep.yaxis.set_major_formatter(EngFormatter())
    sweep.legend(loc="lower right")

    for family in dict.fromkeys(rule.family for rule in profile.rules.values()):
        fused = {name: rule.share for name, rule in profile.rules.items() if rule.family == family}
        rules.barh(list(fused), list(fused.values()))
    stages.barh(list(profile.stages), [stage.share for stage in profile.stages.values()])
    for axes, title in ((rules, "Rules; one colour a fused pass"), (stages, "Stages of a step")):
        axes.set(title=title, xlabel="share of the time")
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.invert_yaxis()
    return figure
