"""Lists flags, once for each episode."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from service.formatting import command

if TYPE_CHECKING:
    from service.store.reports.episodes import Episode


def print_flags(episodes: Sequence["Episode"], title: str) -> None:
    say(f"\n{title}" if episodes else f"\n{title}: none", "bold")
    for episode in episodes:
        flag = episode.lead
        say(
            f"{flag.series}, {flag.period}, {flag.detector} ({_history(episode)})",
            "yellow" if episode.needs_attention else None,
        )
        if flag.is_void:
            say(f"  Void, because {flag.void_reason}.")
            continue
        say(f"  {flag.message}")
        if flag.detector == "stale":
            say(
                f"  Flagged {flag.statistic:,.0f} days after that period ended; "
                f"{flag.threshold:,.0f} days are allowed.",
                "dim",
            )
        if episode.others:
            say(f"  Also flagged: {episode.also_flagged}.", "dim")
        if flag.acknowledged_at:
            note = f": {flag.acknowledgement}" if flag.acknowledgement else "."
            say(f"  Acknowledged {flag.acknowledged_at.astimezone():%Y-%m-%d}{note}")


def print_how_to_acknowledge(episodes: Sequence["Episode"]) -> None:
    names = {one.lead.series for one in episodes if one.needs_attention}
    if names:
        name = names.pop() if len(names) == 1 else "SERIES"
        say(f"To mark as seen: {command('acknowledge', name)}", "dim")


def _history(episode: "Episode") -> str:
    events = [episode.lead.kind]
    if episode.lead.is_void:
        return f"{episode.lead.kind}, ended"
    if episode.period < episode.lead.period:
        events.append(f"began {episode.period}")
    if episode.reselected_origin:
        events.append(f"re-selected {episode.reselected_origin}")
    if episode.is_open:
        events.append("open" if episode.needs_attention else "open, acknowledged")
    else:
        events.append(f"resolved {episode.resolved_origin or ''}".strip())
    return ", ".join(events)
