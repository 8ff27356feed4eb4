"""Many runs, and their statistics.

A `Design` crosses the cases with the grid into settings, and runs each on every seed: those are its points.
The `Runner` sends them to a pool, and keeps them in the study's folder. Each of `kinds/` decides what to run
and what follows from it, and `showing/` describes the tables and the charts.
"""
