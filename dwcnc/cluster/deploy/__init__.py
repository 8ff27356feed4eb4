"""Writes what Docker needs to run a scenario: compose files, a Swarm stack, and the image's source."""
