"""Figures, computed prose and explorers for the chapters. Needs the ``book`` extra."""
