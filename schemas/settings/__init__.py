"""The settings files and how they are read."""
