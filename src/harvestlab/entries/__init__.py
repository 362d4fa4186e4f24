"""What every simulation and analysis entry shares, and the simulation itself."""
