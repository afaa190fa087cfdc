"""One electron in the continuum of the R-matrix sphere: its mean field, its poles and its amplitudes."""
