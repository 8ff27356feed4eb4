"""Reads files as people save them: text in any usual encoding, tables, numbers and dates."""
