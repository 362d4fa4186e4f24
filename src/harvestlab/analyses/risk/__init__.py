"""`risk` on a model. On a fit it is `analyses.projection`."""
