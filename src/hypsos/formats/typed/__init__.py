"""Typed tables in any form. A `Kind` says what its columns are; this layer does the rest."""
