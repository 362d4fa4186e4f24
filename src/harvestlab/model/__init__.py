"""Models made executable: generated NumPy code, forcings and derivatives."""
