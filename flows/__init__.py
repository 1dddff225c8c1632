"""Prefect flows: which tasks run, and in what order."""
