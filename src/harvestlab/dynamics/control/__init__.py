"""Optimal control of one or two states by dynamic programming."""
