"""Values for the model's variables at a Point, which holds no multipliers but those of dispatch.

Nothing here needs to be trusted. A wrong multiplier can only make a condition fail.
"""
