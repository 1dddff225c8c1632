"""Proof of where a height came from: explanations, differences, bags and their checks."""
