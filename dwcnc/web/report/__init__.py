"""Runs and studies as web pages. Python makes plain data, and the scripts in static/ draw it."""
