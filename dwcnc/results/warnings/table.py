"""Every warning about a scenario or a run: its condition, its cause, and what to do.

Studies have their own tables in `dwcnc.studies`, and `engine/trial.py` judges a user's policy for `check`.
"""

from dwcnc.results.timescale import FEW_SAMPLES, is_sparse
from dwcnc.results.warnings import Check, Rule, first_of, for_each, only_if, warnings_of
from dwcnc.results.warnings.advice import Tuning
from dwcnc.results.warnings.run import ALMOST_NOTHING, Run
from dwcnc.results.warnings.scenario import Radio, Setup
from dwcnc.scenario.devices import limit_warnings
from dwcnc.scenario.radio.layers import LOW_SNR_DB
from dwcnc.scenario.reading.quantities import conversion_warnings
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology

MOST_DBM, HIGH_SNR_DB, MOST_BITS_PER_HERTZ = 60, 70, 15
BELOW_BOUND = "The cost is below the least"

_CHECK_BUDGET = "check tx_power, frequency, bandwidth, path_loss, and that positions are in metres."
_NOT_SETTLED = "The queues had not settled at the cap of `slots: auto`, so there are no long-run means. "
_STATE_SLOTS = (
    "`series` shows the run over time. State `slots` to run longer, or to get the means of a stretch."
)
_UNSTABLE = "The queues grow without end, so occupancy and delay {effect_of_growth}."

_BUDGET: list[Check[Radio]] = [
    Rule(
        lambda radio: radio.dbm > MOST_DBM,
        "Profile {name!r}: a tx_power of {dbm:.4g} dBm is more than a kilowatt.",
    ),
    Rule(
        lambda radio: radio.median_snr_db > HIGH_SNR_DB,
        "Profile {name!r}: its median link has a mean SNR of {median_snr_db:.0f} dB, more than a receiver "
        "can use;",
        _CHECK_BUDGET,
    ),
    Rule(
        lambda radio: radio.best_snr_db < LOW_SNR_DB,
        "Profile {name!r}: its best link has a mean SNR of only {best_snr_db:.0f} dB;",
        _CHECK_BUDGET,
    ),
    Rule(
        lambda radio: radio.frequency_outside_model(),
        "Profile {name!r}: {loss.model} is meant for {low} to {high}, not {frequency}.",
    ),
    Rule(
        lambda radio: radio.links_outside_model(),
        "Profile {name!r}: {loss.model} holds for {what}, which leaves out {links:counted link}.",
    ),
    Rule(
        lambda radio: radio.ignored_heights(),
        "Profile {name!r}: a movement file gives elevations, so z counts only towards distance, and "
        "{loss.model} puts antennas {mast:g} and {terminal:g} m above the ground.",
    ),
]

_RADIO: list[Check[Radio]] = [
    only_if(lambda radio: radio.loss.frequency, *_BUDGET),
    Rule(
        lambda radio: radio.silent_links(),
        "Profile {name!r}: data gets through in under {rarely:.1%} of slots on {silent:,} of its "
        "{figures.links:counted link}; the shortest of them, from {sender!r} to {receiver!r}, is "
        "{length:amount} m long, with a mean SNR of {snr_db:.0f} dB.",
    ),
    Rule(
        lambda radio: radio.bits_per_hertz > MOST_BITS_PER_HERTZ,
        "Profile {name!r}: its top rate is {bits_per_hertz:.3g} bit/s/Hz, where even 4096-QAM carries 12.",
    ),
    Rule(
        lambda radio: radio.layers_for_other_lengths(),
        "Profile {name!r}: its layers suit {distance:amount} m, but its links are {lengths} m long;",
        "set layers.distance.",
    ),
    Rule(
        lambda radio: radio.fewer_layers(),
        "Profile {name!r}: it has {kept:counted layer} and not {asked}, as more would add nothing there.",
    ),
]

SCENARIO: list[Check[Setup]] = [
    # A battery that pays for no slot of work; `lifo` where late data is dropped.
    only_if(
        lambda setup: setup.topology.has_limits, lambda setup: limit_warnings(setup.scenario, setup.topology)
    ),
    # A node that can pass another unseen, jumps back to its start, or appears after the run.
    lambda setup: setup.movement_warnings(),
    only_if(
        lambda setup: not all(profile.rates for profile in setup.scenario.radio.profiles.values()),
        Rule(
            lambda setup: setup.powers_like_dbm(),
            "Profile {name!r}: its top layer is sent for an SNR of only {snr_db:.0f} dB;",
            "{hint}.",
        ),
        for_each(lambda setup: setup.radios(), _RADIO),
    ),
]

BUFFERS: list[Check[Setup]] = [
    Rule(
        lambda setup: setup.stuck_flows(),
        "The buffers are too small for {scenario.policy.name} at V = {v:amount}: nothing from {source!r} "
        "will reach {destination!r}, since that takes a backlog of over {need:amount} units at {source!r}, "
        "falling along the way.{more}",
        "Lower `policy.v`, raise `buffer`, or use the policy `adaptive`.",
    )
]

_QUEUES: list[Check[Run]] = [
    only_if(
        lambda run: run.stability.stable is False,
        first_of(
            Rule(lambda run: run.is_overloaded, _UNSTABLE, "Lower `load`."),
            Rule(
                lambda run: run.empty_battery(),
                _UNSTABLE,
                "The network does not carry the load without that battery.",
            ),
            Rule(
                lambda run: run.has_lasting_faults(),
                _UNSTABLE,
                "Faults are in force to the end, and what they leave does not carry the load under this "
                "policy.",
            ),
            Rule(
                lambda run: run.bound["min_cost"] is not None and not run.bound.get("ignores"),
                _UNSTABLE,
                "The network can carry this load, so the policy is at fault.",
            ),
            Rule(
                lambda run: True,
                _UNSTABLE,
                "The load is above what this network carries under this policy. Lower `load`.",
            ),
        ),
    ),
    Rule(
        lambda run: run.stability.settled and run.stability.stable is None,
        "The queues had settled before the faults, but were not seen to settle again after them.",
    ),
    only_if(
        lambda run: not run.stability.settled and run.stability.stable is not False,
        first_of(
            Rule(
                lambda run: run.measured < run.least_slots and run.slowest,
                "The run is too short to tell whether the queues have settled, because {slowest} changes so "
                "slowly.",
                "Measure at least {least_slots:,.0f} slots.",
            ),
            Rule(
                lambda run: run.stability.stable and any(each.slot == run.warmup for each in run.faults),
                "The warm-up ended with the fault at slot {warmup:,}, before the queues were seen to settle, "
                "so the means may include their filling.",
                "A later fault would keep the two apart.",
            ),
            Rule(
                lambda run: run.stability.stable and run.in_warmup,
                "The queues levelled off, but the means include their filling.",
                "Run past the warm-up.",
            ),
            Rule(
                lambda run: run.stability.stable and run.measured >= run.least_slots,
                "The queues levelled off, but not by the end of warm-up, so the means include their filling.",
                "Use a longer warm-up.",
            ),
            Rule(
                lambda run: run.still_growing(),
                "The queues were still growing{when}, so these are not long-run means. {they} may be still "
                "filling, or the load may be above capacity.",
                "Run more slots, or lower `policy.v`, to tell.",
            ),
            Rule(
                lambda run: True,
                "The run is too short to tell whether the queues have settled.",
                "Run more slots.",
            ),
        ),
    ),
]

_MEANS: list[Check[Run]] = [
    Rule(
        lambda run: run.costly_control(),
        "Control {limits}takes {airtime:.0%} of the air, which the bound leaves to data.",
        "Try {preset}a longer `units.slot_seconds`, which sends more data for each message.",
    ),
    Rule(
        lambda run: run.control_is_flattered(),
        "Control would take {airtime:.0%} of the air with slots of this length, but is not charged.",
        "For results that a radio could have, set `control.charge: airtime`.",
    ),
    first_of(
        Rule(lambda run: not run.offered, "No data was offered in the measured slots."),
        Rule(
            lambda run: run.throughput < ALMOST_NOTHING * run.offered,
            "The cost is misleading: almost nothing is delivered ({delivered:.1%} of the offered data), so "
            "most of the work has not been paid for.",
        ),
        Rule(
            lambda run: run.falls_short(),
            "Only {delivered:.1%} of the offered data is delivered, so the cost and the delay are "
            "misleading: they are not those of serving the whole load.",
        ),
    ),
    Rule(
        lambda run: (
            run.experiment.app and (run.falls_short() or run.summary["ledger"]["lost_by"].get("overflow"))
        ),
        "Links and buffers go by the real lengths of the app's frames, which may be above the stated ones.",
        "`dwcnc check --app` compares them, and `dwcnc profile` writes the real ones.",
    ),
    *_QUEUES,
    Rule(
        lambda run: run.faults_in_warmup(),
        "{which} came at slot {slot:,}, inside the warm-up of {warmup:,} slots.",
        "The means leave out what happened before the warm-up ended; shorten it to include that.",
    ),
    Rule(
        lambda run: run.losses(),
        "{lost} were lost and {refused} refused.",
        "Work that is not done costs nothing, so read the cost with this: {share}.",
    ),
    Rule(
        lambda run: run.missed_deadlines(),
        "Too little is on time for {names}, so the cost is not that of meeting the deadlines.{why}",
    ),
    Rule(
        lambda run: run.detected_faults,
        "A process or connection failed unasked at slot {detected_faults[0]:,}, so from there on this run "
        "differs from others of the same scenario and seed.",
    ),
    Rule(
        lambda run: run.below_bound(),
        BELOW_BOUND + " that any policy can keep up, by {by:.1%}{margin}. By chance this run had less to do, "
        "or better links, than the long run: it delivered {throughput}, and the flows' mean is {rate}.",
    ),
    Rule(
        lambda run: run.above_most_on_time(),
        "More is on time than the {most} that any policy can keep up. By chance this run had fewer bursts, "
        "or better links, than the long run.",
        "Run more slots.",
    ),
    Rule(
        lambda run: run.stranded_data(),
        "{share:.0%} of the queued data is where it has no way on, most of it at {node!r}. Backlog alone "
        "pushed it there.",
        "The policy `adaptive` sends nothing to a dead end.",
    ),
    Rule(lambda run: run.idle_fault(), "A fault had nothing to act on ({fault}): {reason}.{more}"),
    Rule(lambda run: run.idle_wires(), "The policy sent nothing on any of the scenario's wires.", "{hint}"),
    Rule(
        lambda run: run.summary["delay"]["samples"] < FEW_SAMPLES and run.throughput,
        "Too few delay samples were delivered ({summary[delay][samples]}) to trust the delay or its "
        "percentiles.",
    ),
    Rule(
        lambda run: run.old_queued_data(),
        "The mean delay of {mean} counts delivered data only. It ignores {queued} that are still queued and "
        "much older: {age} on average. By Little's law, all data together stays {stay}.",
    ),
    Rule(
        lambda run: run.recorder.queued_tags is None and run.summary["on_time"] is not None,
        "The on-time share is too low: it counts all queued data as late, since its age is not known.",
    ),
    Rule(
        lambda run: run.part_of_a_trace(),
        "Only {measured:,} of a trace's {period:,} slots were measured, and nodes decide on the averages of "
        "all:",
        "run longer, or raise the trace's speed.",
    ),
]

RUN: list[Check[Run]] = [
    # From the engine: why the run failed, or a pace that a cluster did not reach.
    lambda run: run.outcome.warnings,
    Rule(
        lambda run: run.cut_short(),
        "The run {ended} after {slots:,}{planned} slots, so these results are partial.",
    ),
    Rule(
        lambda run: run.overrides_preset(),
        "The preset `{scenario.control.preset}` has no effect: other keys under `control` override it.",
    ),
    Rule(
        lambda run: run.late_faults,
        "The run ends before {late_faults:counted planned fault}, the first at slot {late_faults[0]:,}.",
    ),
    first_of(
        Rule(
            lambda run: run.is_filling and run.slowest and 2 * run.least_slots > (run.experiment.slots or 0),
            _NOT_SETTLED + "It takes {least_slots:,.0f} measured slots to tell, because {slowest} changes so "
            "slowly.",
            _STATE_SLOTS,
        ),
        Rule(
            lambda run: run.is_filling and is_sparse(run.experiment, run.experiment.slots or 0),
            _NOT_SETTLED + "The traffic is so sparse that too little arrived to tell.",
            _STATE_SLOTS,
        ),
        Rule(
            lambda run: run.is_filling and run.has_capacity_to_spare(),
            _NOT_SETTLED + "The load is far below capacity, so they fill slowly: lower `policy.v`.",
            _STATE_SLOTS,
        ),
        Rule(
            lambda run: run.is_filling,
            _NOT_SETTLED + "They may fill slowly under this V, or the load may be near capacity.",
            _STATE_SLOTS,
        ),
        Rule(lambda run: not run.measured, "No slot was measured, so there are no means."),
        Rule(
            lambda run: run.in_warmup,
            "The run did not get past its warm-up of {recorder.warmup_ends:,} slots, so the means cover "
            "every slot, from empty queues on.",
        ),
    ),
    Rule(
        lambda run: run.empty_battery(), "The battery of {node!r} was empty at slot {slot:,}{more}.{hidden}"
    ),
    Rule(
        lambda run: run.overload(),
        "No policy can carry this load{when}: `load` is {scenario.load:.7g}, and the network's largest is "
        "{at_most}{bound[max_load]:.7g}.",
        "`dwcnc bound` names the bottlenecks.",
    ),
    Rule(
        lambda run: run.draining_battery(),
        "The battery of {node!r} will run out, near slot {slot:,.0f}. The means hold until then.",
    ),
    only_if(lambda run: run.measured, *_MEANS),
    # `BUFFERS` and `SCENARIO`, as they were found before the run.
    lambda run: run.experiment.scenario_warnings,
    # Times that were rounded to long slots; costs with a unit beside costs without.
    lambda run: conversion_warnings(run.experiment.written),
]
"""The gravest come first."""

ADVICE: list[Check[Tuning]] = [
    first_of(
        Rule(
            lambda tuning: tuning.too_high(),
            "V = {v:amount} makes data wait while resources idle, with {sign}.",
            "Lower it: try `--set policy.v={better:g}`.",
        ),
    ),
    Rule(
        lambda tuning: tuning.too_low(),
        "V = {v:amount} leaves the cost {sign}.",
        "Raise it: try `--set policy.v={better:g}`.{price}",
    ),
]


def scenario_warnings(scenario: Scenario, topology: Topology) -> list[str]:
    return warnings_of(Setup(scenario, topology), SCENARIO)


def buffer_warnings(scenario: Scenario, topology: Topology) -> list[str]:
    """These need the policy's V as a number."""
    return warnings_of(Setup(scenario, topology), BUFFERS)


def advice_on_v(run: Run) -> str | None:
    """Nothing is said of a user's policy, whose use of V is not known, nor of one without a V."""
    if run.experiment.program or run.scenario.policy.name == "randomized" or run.outcome.state == "running":
        return None
    if run.is_overloaded or (not run.is_filling and (not run.offered or run.stability.stable is False)):
        return None
    if run.empty_battery():
        return None
    return " ".join(warnings_of(Tuning(run), ADVICE)) or None
