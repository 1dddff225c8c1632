"""Formulas and the solver: arrays in, arrays out."""
