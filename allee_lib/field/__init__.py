"""Individuals and years: what a manager of a real population asks."""
