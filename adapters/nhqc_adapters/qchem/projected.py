"""The matrices of a projected CAP, for EOM-CC and ADC."""

from pathlib import Path

import numpy as np
import scipy.linalg

from nhqc_adapters.common.log import Match
from nhqc_adapters.common.results import printed_absorber
from nhqc_adapters.qchem.records import REFERENCE, Block, Parser, Solution
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError

# In hartree: H0 and the list of states come from the same solver, but may be its left and right roots.
_SAME_STATE = 1e-5
_PRINTED = 2e-8
_TOTAL = "all irreps"


def _solution(parser: Parser) -> Solution:
    if parser.solution is None:
        raise parser.log.error("a CAP matrix comes before any state; the file is damaged")
    return parser.solution


def _open_block(parser: Parser, match: Match) -> None:
    _solution(parser).blocks.append(Block(parser.log.number, match[1] if match.groups() else _TOTAL))


def _block(parser: Parser) -> Block:
    """The block that the next matrix belongs to. The oldest layout opens none."""
    blocks = _solution(parser).blocks
    if not blocks or (blocks[-1].h0 is not None and blocks[-1].absorbers):
        blocks.append(Block(parser.log.number))
    return blocks[-1]


def _hamiltonian(parser: Parser, _: Match) -> None:
    _block(parser).h0 = parser.log.square_matrix("the zeroth-order Hamiltonian")


def _absorber(parser: Parser, _: Match) -> None:
    block, matrix = _block(parser), parser.log.square_matrix("the CAP matrix")
    # The oldest layout comes before H0, is symmetric, and may leave the lower triangle unfilled.
    if block.h0 is None and not np.tril(matrix, -1).any():
        matrix = matrix + np.triu(matrix, 1).T
    block.absorbers[None] = matrix


def _adc_hamiltonian(parser: Parser, _: Match) -> None:
    block = _block(parser)
    parser.log.skip(r"\*\*\*")
    relative = parser.log.square_matrix("the Hamiltonian matrix")
    block.h0 = relative + _solution(parser).levels[REFERENCE].energy.real * np.eye(len(relative))


def _adc_absorber(parser: Parser, match: Match) -> None:
    log, blocks, line = parser.log, _solution(parser).blocks, parser.log.number
    log.skip(r"\*\*\*")
    matrix = log.square_matrix("the CAP matrix")
    if match[1] == "real" and np.abs(matrix).max() > 1e-10:
        raise log.error(
            "the CAP has a real part, which H0 - iηW cannot hold; use a purely imaginary CAP", line
        )
    if match[1] == "imaginary":
        (blocks[-1] if blocks else _block(parser)).absorbers[int(match[2]) / 1000 if match[2] else None] = (
            matrix
        )


def onsets(solution: Solution) -> list[float]:
    return [onset for onset in solution.blocks[0].absorbers if onset is not None]


def matrices(path: Path, solution: Solution, onset: float | None) -> tuple[list[int], RealArray, RealArray]:
    """The places of the levels that the CAP was projected on, and H0 and W over them."""
    # The total block repeats the others, with rounding noise between the irreps.
    blocks = [block for block in solution.blocks if block.irrep != _TOTAL] or solution.blocks
    places: list[int] = []
    hamiltonians, absorbers = [], []
    energies = np.array([level.energy.real for level in solution.levels])
    irreps = np.array([level.irrep for level in solution.levels])
    for block in blocks:
        printed = block.absorbers.get(onset)
        if block.h0 is None or printed is None or printed.shape != block.h0.shape:
            raise FileError(
                path, "H0 and the CAP matrix are not both here at one size; the file is damaged", block.line
            )
        for energy in np.diagonal(block.h0):
            distances = np.abs(energies - energy)
            distances[places] = np.inf
            if block.irrep in irreps[1:]:
                distances[irreps != block.irrep] = np.inf
            if distances.min() > _SAME_STATE:
                raise FileError(
                    path,
                    f"H0 holds the energy {energy:.8f}, which no state of this job has; the file is damaged, "
                    "or joined from different runs",
                    block.line,
                )
            # Of degenerate states, the first that is still free.
            places.append(int(np.argmax(distances <= distances.min() + _PRINTED)))
        hamiltonians.append(block.h0)
        absorbers.append(printed_absorber(path, block.line, printed))
    if solution.excites and REFERENCE not in places:
        places = [REFERENCE, *places]
        hamiltonians, absorbers = [energies[:1, None], *hamiltonians], [np.zeros((1, 1)), *absorbers]
    return places, scipy.linalg.block_diag(*hamiltonians), scipy.linalg.block_diag(*absorbers)


RULES = {
    r"Performing (?:Projected|Perturbative) CAP\S* calculation for (\S+) ": _open_block,
    r"Total Projected CAP Hamiltonian": _open_block,
    r"Zeroth order [Hh]amiltonian:?$": _hamiltonian,
    r"CAP matrix:?$": _absorber,
    r"The Hamiltonian subspace matrix": _adc_hamiltonian,
    r"The (real|imaginary) part of the CAP subspace matrix(?:, onset ?= ?(\d{1,9}))?": _adc_absorber,
}
