"""Answers by sampling. It never imports ``solve``, so that each is a check on the other."""
