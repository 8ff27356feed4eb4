"""A user's own functions on real bytes: how they fit a scenario, run beside the slot, and are measured."""
