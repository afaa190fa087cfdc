"""One-electron operators between coupled-cluster states: (L| exp(-T) V exp(T) |R).

A state is a reference weight, singles and doubles. `act` is linear in V and in the state, so its
transposes give both the densities and the left source of the response equations.
"""

from dataclasses import dataclass

from nhqc_plugin.methods.cc.ground import dress_operator, identity_like
from nhqc_plugin.methods.cc.integrals import OneElectron
from nhqc_plugin.methods.cc.tensors import (
    Operand,
    Tensor,
    Trace,
    contract,
    pull_back,
    spin_summed,
    symmetrised,
)


@dataclass(frozen=True)
class State:
    reference: Operand
    singles: Operand
    doubles: Operand

    @property
    def parts(self) -> tuple[Operand, Operand, Operand]:
        return self.reference, self.singles, self.doubles


def act(operator: OneElectron, t1: Tensor, t2: Tensor, state: State) -> State:
    """Return exp(-T) V exp(T)|state), as far as the doubles. Frozen orbitals are left out."""
    v = dress_operator(operator, t1)
    r0, r1, r2 = state.parts
    mean = 2 * contract("ki,ki->", identity_like(t1), v.oo)
    from_reference = v.vo.transpose(1, 0) + contract("ikac,kc->ia", spin_summed(t2), v.ov)
    singles = (
        contract("ia,->ia", from_reference, r0)
        + contract("ia,->ia", r1, mean)
        + contract("ac,ic->ia", v.vv, r1)
        - contract("ki,ka->ia", v.oo, r1)
        + contract("ikac,kc->ia", spin_summed(r2), v.ov)
    )
    particles = contract("bc,->bc", v.vv, r0) - contract("kb,kc->bc", r1, v.ov)
    holes = contract("kj,->kj", v.oo, r0) + contract("jc,kc->kj", r1, v.ov)
    half = (
        contract("ijac,bc->ijab", r2, v.vv)
        - contract("ikab,kj->ijab", r2, v.oo)
        + contract("ijac,bc->ijab", t2, particles)
        - contract("ikab,kj->ijab", t2, holes)
        + contract("ia,jb->ijab", r1, from_reference)
    )
    return State(
        contract(",->", r0, mean) + 2 * contract("kc,kc->", r1, v.ov),
        singles,
        symmetrised(half) + contract("ijab,->ijab", r2, mean),
    )


def act_leftward(operator: OneElectron, t1: Tensor, t2: Tensor, left: State) -> State:
    """Return (left| exp(-T) V exp(T)."""
    unknown = State(Trace(), Trace(), Trace())
    return State(*pull_back(act(operator, t1, t2, unknown).parts, left.parts, unknown.parts))


def densities(t1: Tensor, t2: Tensor, left: State, right: State) -> OneElectron:
    """Return (left| exp(-T) E_pq exp(T) |right), for a batch of left states and one right state."""
    unknown = (Trace(), Trace(), Trace(), Trace())
    return OneElectron(*pull_back(act(OneElectron(*unknown), t1, t2, right).parts, left.parts, unknown))
