"""Models made executable: generated NumPy code, forcings and symbolic derivatives."""
