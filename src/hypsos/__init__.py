"""Hypsos turns levelling field books and gravimeter logs into official heights."""
