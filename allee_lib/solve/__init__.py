"""Answers by equation: the risk, the least action and the best rules."""
