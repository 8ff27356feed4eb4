"""Which radio links and wires exist, the law of each, and how they change with time."""
