"""What the control channel cost, over the whole run."""

from typing import Any

from dwcnc.results.delay import ratio
from dwcnc.results.recorder import Recorder
from dwcnc.scenario.topology import QUANTA_PER_UNIT


def control_summary(recorder: Recorder) -> dict[str, Any]:
    tally, scenario = recorder.whole(), recorder.experiment.scenario

    def counts(rounds: list[int] | slice) -> dict[str, int]:
        return {
            "messages": int(tally.unicast["messages"].values[:, rounds].sum()),
            "unicast_bytes": int(tally.unicast["bytes"].values[:, rounds].sum()),
            "air_messages": int(tally.air["messages"][:, rounds].sum()),
            "air_bytes": int(tally.air["bytes"][:, rounds].sum()),
        }

    total, units = counts(slice(None)), scenario.units
    data_bits = (tally.aired * recorder.stage_units).sum() * units.bits_per_unit
    rates = {
        "air_bytes_per_delivered_unit": ratio(
            total["air_bytes"], recorder.ledger["delivered"] / QUANTA_PER_UNIT
        ),
        "air_bits_per_second": ratio(8 * total["air_bytes"], recorder.slots * units.slot_seconds),
        "share_of_data": ratio(8 * total["air_bytes"], data_bits),
    }
    return {
        **total,
        "by_type": {name: counts(rounds) for name, rounds in recorder.message_types.items()},
        **(dict.fromkeys(rates) if recorder.experiment.unsettled == "filling" else rates),
        "assumes": {
            **units.model_dump(exclude={"flop_per_op"}),
            "header_bytes": scenario.control.header_bytes,
        },
    }
