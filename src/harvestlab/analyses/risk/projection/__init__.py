"""`risk` fed by a `fit`: the assessed stock projected under each option for fishing it."""
