"""Integrators, generated from a model and a tableau, and the drivers that run them."""
