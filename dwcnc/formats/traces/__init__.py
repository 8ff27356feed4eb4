"""Reads recorded channels: K7 files, and tables of time, sender, receiver and gain or delivery ratio."""
