"""From what a user typed to a `Scenario` in bare numbers: YAML, overrides, units and named files."""
