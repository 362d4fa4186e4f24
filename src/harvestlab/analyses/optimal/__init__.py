"""`optimal`: the policy that gives the greatest present value."""
