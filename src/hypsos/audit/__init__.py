"""Proof of where a height came from: explain, diff, release, verify and reproduce."""
