"""The paper's mathematics, in its order: equations, model, flow, control, ellipse, rules.

To follow the paper, read these six, with the matrix formulas in ``linear``. For the same method on any model,
read ``sde``, ``linear`` and ``euler``.
"""
