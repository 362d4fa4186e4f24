"""Sizes that the solvers share."""

# A state this small is as good as gone, yet a product of it with a tolerance does not underflow.
TINY = 1e-280
HUGE = 1e300  # a state past this has overflowed, or is about to
NONZERO = 1e-300  # added to a divisor that may be zero
GRID_SLACK = 1e-9  # of a step: a time that misses the grid by less has done so by rounding
INSIDE = 3e-14  # of the time: far enough from a break to be clear of its rounding
