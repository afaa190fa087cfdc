"""The states of the ion, found once from the real reference, before any continuum.

`state` has the record. Its providers are `koopmans`, `self_energy`, `eom`, `adc` and `given`. `thresholds`
and `dyson_orbitals` choose among them, by what the molecule can afford.
"""
