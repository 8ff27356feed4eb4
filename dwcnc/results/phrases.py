"""Phrases about a run's losses, deadlines and gap, which the terminal and the pages share."""

from collections.abc import Mapping
from typing import Any

from dwcnc.text import percentage, share_with_error

REASONS = {
    "refused": "refused",
    "crash": "lost by crash",
    "instruction": "lost by instruction",
    "overflow": "lost by overflow",
    "expired": "expired",
    "unmatched": "unmatched",
}
"""Why data was not carried: a key of the ledger or its `lost_by`, and the words that follow an amount."""


def margin_text(bound: dict[str, Any]) -> str:
    """What follows a gap in print. A run that an earlier release stored has no interval."""
    return "" if bound.get("gap_high") is None else f" ± {bound['gap_high'] - bound['gap']:.1%}"


def loss_shares(summary: Mapping[str, Any]) -> dict[str, float]:
    """Of the data offered in the whole run. Dropped work costs nothing, so this goes beside each cost."""
    ledger = summary["ledger"]
    amounts, offered = ledger | ledger["lost_by"], ledger["admitted"] + ledger["refused"]
    return {reason: amounts.get(reason, 0) / (offered or 1) for reason in REASONS}


def share_text(share: float) -> str:
    """It never rounds a loss to nothing."""
    return f"{100 * share:.3g}%" if share >= 1e-4 else "under 0.01%"


def losses_text(shares: Mapping[str, float]) -> str:
    """The largest comes first. Empty if nothing was dropped."""
    ranked = sorted(shares, key=lambda reason: -shares[reason])
    return ", ".join(f"{share_text(shares[reason])} {REASONS[reason]}" for reason in ranked if shares[reason])


def missed_demands(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those that had less on time than they require."""
    return [each for each in summary.get("deadlines", ()) if each["met"] is False]


def most_on_time_text(bound: Mapping[str, Any]) -> str:
    return share_with_error(bound["max_on_time"], bound["max_on_time_error"])


def verdict_text(demand: Mapping[str, Any]) -> str:
    """Of an entry of a summary's `deadlines`."""
    name, required = f"demands.{demand['demand']}", f"{100 * demand['required']:g}%"
    if demand["met"] is None:
        return f"{name} requires {required}, and has no share to judge"
    verdict = f"{name} {'met' if demand['met'] else 'MISSED'} its {required}"
    share = demand["on_time"]
    if share is None:
        return verdict
    is_close = abs(share - demand["required"]) < 1e-3
    return f"{verdict}, with " + (f"{100 * share:.7g}%" if is_close else percentage(share))
