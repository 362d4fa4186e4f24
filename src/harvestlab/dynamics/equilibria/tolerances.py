"""Tolerances that several methods share. None has units."""

# A point that Newton's method has not polished, such as one midway between two roots, counts as
# a root if its rates are within this many times their rounding error.
ROOT_SLACK = 3
# A scaled matrix of derivatives has lost rank if its least singular value is below this.
SINGULAR = 1e-9
# Near the smallest float: keeps a divisor, or the argument of a logarithm, off zero.
TINY = 1e-300
# A model with more coordinates than this has costly matrices, and methods ration their work.
LARGE_MODEL = 12
