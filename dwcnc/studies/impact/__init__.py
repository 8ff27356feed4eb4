"""Failure studies: each seed runs with and without the faults, on the same draws."""
