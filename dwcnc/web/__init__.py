"""Pages: the report of a stored run or study, and the live page."""
