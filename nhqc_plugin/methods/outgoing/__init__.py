"""The photoelectron's amplitudes, from any method's poles and their orbitals in each channel."""

from nhqc_plugin.hamiltonian.functions import Functions
from nhqc_plugin.methods.outgoing.amplitudes import ChannelResponse, Response, ion_of

__all__ = ["ChannelResponse", "Functions", "Response", "ion_of"]
