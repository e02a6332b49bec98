"""Compile each variant of the simulator, so that a reader's own call finds it too."""

import allee_lib as al

model = al.Model()
switching = {"control": al.paper_population_control(model), "rule": al.Threshold(0.432, 0.55)}
for level in (0.0, 0.4):
    al.simulate_extinction(model, paths=1, horizon=1, level=level, seed=0)
    al.simulate_extinction(model, paths=1, horizon=1, level=level, seed=0, **switching)
