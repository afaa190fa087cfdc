"""Reading geometries, and checking that they are molecules. ASE is imported only where it is used."""
