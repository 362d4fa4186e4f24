"""Tolerances that the parts of continuation share.

Distances are in the scaled coordinates of `Problem`, where states and control are of order one.
"""

ON_EDGE = 1e-9  # a branch this near the region's edge lies on it
SAME_POINT = 1e-6  # places this near are one: well above the corrector's error, too near to plot
SAME_KNOT = SAME_POINT / 5  # stricter, because merging two marked points drops one from the tables
SAME_CROSSING = 20 * SAME_POINT  # looser, because the corrector is singular at a branch point
# Relative to the largest eigenvalue, or to the terms of a sum: some hundreds of rounding errors,
# below which a sign means nothing.
SIGN_NOISE = 1e-13
# A test function that is a product keeps only so many of its factors, the smallest. It has the
# same zeros, and stays within the range of a float however many states there are.
MOST_FACTORS = 8
