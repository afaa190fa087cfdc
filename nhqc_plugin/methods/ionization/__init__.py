"""The energies of an ion's states, from ordinary calculations over real functions."""
