"""What a closed loop shows, in a few sentences, and what could change that."""

from simest.reporting.closed_loop.objectives import Verdict, goals_of, has_objectives, judge, overall
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.differences import is_clear
from simest.reporting.wording import counted, known, listed, with_unit

_MOST_NAMED = 4


def question(loop: ReportedLoop) -> str:
    """What the study asks, and on what."""
    count, group = len(loop.procedures), loop.groups[0]
    who = f"Which of {count:,} management procedures meet" if count > 1 else "Does the management procedure meet"
    years = loop.years(group)
    period = f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])
    if group in loop.pools:
        where = f", on {loop.group_in_words(group)}"
    else:
        where = f", on {loop.group_in_words(group)}, the first of {len(loop.models)} models" * loop.has_several_models
    return f"{who} the objectives over {period}{where}?"


def conclusion(loop: ReportedLoop) -> list[str]:
    """Which procedures meet every objective: on the reference set, on each robustness set, and on every model."""
    if loop.result.summary.empty:
        return []
    count, group = len(goals_of(loop)), loop.groups[0]
    every = {1: "the objective", 2: "both objectives"}.get(count, f"all {count} objectives")
    meeting = _with_verdict(loop, [group], Verdict.MET)
    in_doubt = _with_verdict(loop, [group], Verdict.UNSURE, Verdict.TOO_FEW)
    if meeting:
        sentences = [f"{every.capitalize()} {'is' if count == 1 else 'are'} clearly met by {_named(loop, meeting)}."]
    else:
        sentences = [f"No procedure clearly meets {every}.", *_out_of_reach(loop)]
    if len(meeting) > 1:
        sentences += _highest_yield(loop, meeting)
    if meeting and loop.has_several_models:
        sentences += _elsewhere(loop, meeting, every)
    if in_doubt:
        sentences.append(f"More replicates are needed to settle it for {_named(loop, in_doubt)}.")
    return sentences


def stand_ins(loop: ReportedLoop) -> list[str]:
    return [] if has_objectives(loop) else ["The scenario states no objectives, so two common ones stand in."]


def _with_verdict(loop: ReportedLoop, groups: list[str], *verdicts: Verdict) -> list[str]:
    return [name for name in loop.procedures if all(overall(loop, (group, name)) in verdicts for group in groups)]


def _named(loop: ReportedLoop, procedures: list[str]) -> str:
    if len(procedures) > _MOST_NAMED:
        return f"{len(procedures):,} of the {counted(len(loop.procedures), 'procedure')}"
    return listed(map(loop.label, procedures)) or "no procedure"


def _out_of_reach(loop: ReportedLoop) -> list[str]:
    """The objectives, among several, that every procedure misses."""
    goals, cells = goals_of(loop), [(loop.groups[0], name) for name in loop.procedures]
    missed = [goal for goal in goals if all(judge(loop, cell, goal) == Verdict.MISSED for cell in cells)]
    names = listed(loop.in_a_sentence(goal.metric) for goal in missed)
    return [f"Every procedure falls short on {names}."] if missed and len(goals) > 1 else []


def _highest_yield(loop: ReportedLoop, procedures: list[str]) -> list[str]:
    group, metric = loop.groups[0], loop.yield_metric
    yields = {name: value for name in procedures if known(value := loop.metric((group, name), metric).value)}
    if len(yields) < 2:
        return []
    first, second = sorted(yields, key=yields.__getitem__, reverse=True)[:2]
    pair = loop.paired(group, metric)
    pair = pair[pair["procedure"].isin([first, second]) & pair["baseline"].isin([first, second])]
    doubt = "" if any(map(is_clear, pair.itertuples())) else f", but cannot be told apart from {loop.label(second)}"
    amount = with_unit(loop.as_text(metric, yields[first]), loop.unit(group, metric))
    return [f"Of those, {loop.label(first)} has the highest {loop.in_a_sentence(metric)}, {amount}{doubt}."]


def _elsewhere(loop: ReportedLoop, meeting: list[str], every: str) -> list[str]:
    """Which of the procedures that pass also do so on each robustness set, and on each operating model alone."""
    places = {loop.group_in_words(pool): [pool] for pool in loop.pools if pool != loop.groups[0]}
    if all(set(meeting) & set(_with_verdict(loop, pools, Verdict.MET)) for pools in places.values()):
        places["every operating model alone"] = list(loop.models)
    sentences = []
    for place, groups in places.items():
        passing = [name for name in _with_verdict(loop, groups, Verdict.MET) if name in meeting]
        if passing == meeting:
            sentences.append(f"That also holds on {place}.")
        elif passing:
            sentences.append(f"On {place}, that holds only for {_named(loop, passing)}.")
        else:
            who = "None of them clearly meets" if len(meeting) > 1 else "It does not clearly meet"
            sentences.append(f"{who} {every} on {place}.")
    return sentences
