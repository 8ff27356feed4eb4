"""The kinds of study. Each makes a `Design`, and gives `run_study` a function that returns its findings."""
