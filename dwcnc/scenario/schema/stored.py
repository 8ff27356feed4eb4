"""Which keys a stored scenario holds. A study names its runs by a hash of them.

A key is left out while it has its default, so a new key changes no stored file and no name. Its default is
then what stored scenarios mean, and must stay: `tests/scenario/test_stored_keys.py` holds it to that.
"""

from functools import cache

from pydantic import BaseModel

from dwcnc.scenario.schema.values import Section

ALWAYS_STORED = {
    "AirSettings": "interference access aloha_probability",
    "ArrivalSettings": "kind mean_on_slots mean_off_slots",
    "Backlog": "mode threshold quantum period refresh",
    "BatterySettings": "harvest idle",
    "Churn": "nodes",
    "ControlSettings": "preset backlog feedback header_bytes charge loss delay",
    "Delay": "slots probability",
    "Demand": "arrivals deadline",
    "Fault": "crash sleep cut partition churn duration optional",
    "Function": "name runs_on",
    "Hello": "period misses",
    "LinkEntry": "from_ to between profile decode transition trace",
    "Loss": "backlog feedback instruction",
    "MobilitySettings": "period",
    "Moves": "path repeat waypoint file as_",
    "NodeEntry": "position",
    "NodeType": "processing transmission",
    "PathLossSettings": "model exponent",
    "PolicySettings": "name v parameters queue_order sha256",
    "Profile": "fading rice_factor_db nakagami_m thresholds_db rates power bandwidth power_shares "
    "outage_layer",
    "Radio": "path_loss_exponent link_min_gain_db default_profile profiles",
    "Scenario": "format name slots warmup seed load coding policy radio links traces control units faults",
    "Trace": "speed channels",
    "Units": "bits_per_unit slot_seconds",
    "WaypointEntry": "pause",
    "WireEntry": "from_ to between cost latency",
}
"""By section. Stored studies have these in their names, even at their defaults. Never edit or extend it."""


def stored_keys(section: BaseModel) -> dict[str, object]:
    """With their values, as a file spells them and in the order of the schema."""
    defaults = stored_defaults(type(section))
    return {
        field.alias or name: getattr(section, name)
        for name, field in type(section).model_fields.items()
        if name not in defaults or getattr(section, name) != defaults[name]
    }


@cache
def stored_defaults(section: type[BaseModel]) -> dict[str, object]:
    """The keys that may be left out, each with what that means."""
    if not issubclass(section, Section):  # a caller's own model, whose defaults are not ours
        return {}
    always = [key for base in section.__mro__ for key in ALWAYS_STORED.get(base.__name__, "").split()]
    return {
        name: field.get_default(call_default_factory=True)
        for name, field in section.model_fields.items()
        if not field.is_required() and name not in always
    }
