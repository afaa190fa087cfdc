"""Nuclear motion along one coordinate: its grid, and the vibronic states on it."""
