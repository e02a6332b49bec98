"""The paper's mathematics, in its order: equations, model, flow, control, ellipse, rules.

To follow the paper, read these six and nothing else.
"""
