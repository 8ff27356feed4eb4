"""The experiments of section VI of the paper, and its claims."""
