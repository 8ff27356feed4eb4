"""A failure study: a sweep in which each seed runs with and without the faults, on the same draws."""
