"""Many solves of one case: compare, sweep, calibrate and the paper's study."""
