"""Jobs in which the nuclei move: vibrational levels of the ion, and ensembles of geometries."""
