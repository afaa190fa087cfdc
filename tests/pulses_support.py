"""Small models for the tests of pulses."""

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import collected_warnings


def along_z(energies, matrix, **options):
    return nhqc.Dataset(energies, np.multiply.outer([0, 0, 1], np.asarray(matrix, complex)), **options)


def ladder(energies, *dipoles, **options):
    """States of which each is coupled to the next, along z."""
    return along_z(energies, np.diag(dipoles, 1) + np.diag(dipoles, -1), **options)


def rescaled(data, scales):
    """The same physics with other lengths of the right vectors, as coupled-cluster theory may give them."""
    return data.replace(dipoles=data.dipole_matrix() * scales / np.asarray(scales)[:, None])


def codes_of(work):
    with collected_warnings() as messages:
        work()
    return {message.code for message in messages}
