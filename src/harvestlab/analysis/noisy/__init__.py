"""Replicates under noise, and their summaries."""
