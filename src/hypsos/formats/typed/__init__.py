"""Readers of typed files."""
