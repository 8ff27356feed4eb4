"""Runs a whole cluster on this machine. It stands above the three programs, and only it imports them.

`local.py` is the caller's side. It starts `__main__.py`, the supervisor, which forks the programs.
"""
