"""How rules are compiled, and the arrays that they work on. Nothing here knows of networks."""
