"""Formats that are only written. Users' text stays text in each."""
