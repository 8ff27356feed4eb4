"""The coordinator: it starts each slot, notices failures, and keeps the record. It routes nothing."""
