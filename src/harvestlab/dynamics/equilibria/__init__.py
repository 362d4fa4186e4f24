"""Finding and classifying the equilibria of a model at fixed parameters."""
