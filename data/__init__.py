"""The inputs of the example archives."""
