"""The R-matrix sphere: real functions inside it, and exact outgoing waves outside."""
