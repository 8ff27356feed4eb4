"""Faults: what a scenario plans, what happened in a run, and the availability that follows."""
