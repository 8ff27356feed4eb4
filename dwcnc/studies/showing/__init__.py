"""A study for people. Its tables and charts are described once, as plain data.

`drawing` renders the charts with Matplotlib, cli/study.py the tables in a terminal, and the report's
study.js both on a page.
"""
