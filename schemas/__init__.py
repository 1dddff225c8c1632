"""Each table, setting and rule, declared once."""
