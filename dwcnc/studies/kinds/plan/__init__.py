"""Which of the candidate nodes meet the demands at the least total cost."""
