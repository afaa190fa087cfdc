"""The CCSD Jacobian, which is exp(-T) H exp(T) - E over the singles and doubles.

Everything that does not depend on the trial vector is contracted once. A product then costs one
ladder, three contractions of size o³v³, and three passes over tensors of size ov³.
"""

from dataclasses import dataclass, fields, replace

from nhqc_plugin.methods.cc.blocks import Space
from nhqc_plugin.methods.cc.ground import Dressed, direct_ring, exchange_ring
from nhqc_plugin.methods.cc.integrals import ActiveIntegrals
from nhqc_plugin.methods.cc.ladder import Ladder
from nhqc_plugin.methods.cc.tensors import Operand, Tensor, contract, spin_summed, symmetrised


@dataclass(frozen=True)
class Jacobian:
    """Names are those of `Dressed`. `ovov` and `ovvv` are bare; a tilde marks the integrals of H̃."""

    t1: Tensor
    t2: Tensor
    tau: Tensor
    fock_ov: Tensor
    hole_fock: Tensor
    particle_fock: Tensor
    ovov: Tensor
    ovvv: Tensor
    ooov_summed: Tensor  # L̃[k,i,l,c]
    ovvv_summed: Tensor  # L̃[k,c,a,d]
    ovov_summed: Tensor
    direct_ring: Tensor
    exchange_ring: Tensor
    hole_ladder: Tensor
    particle_vertex: Tensor  # [a,b,j,d], which meets r[i,d]
    hole_vertex: Tensor  # [l,b,i,j], which meets -r[l,a]
    ladder: Ladder

    def product(self, r1: Operand, r2: Operand) -> tuple[Operand, Operand]:
        singles = (
            self.singles_block(r1)
            + self.singles_from(r2)
            + contract("kc,ikac->ia", self.fock_ov, summed := spin_summed(r2))
        )
        hole_change = contract("kjlc,lc->kj", self.ooov_summed, r1) + contract(
            "kdlc,jldc->kj", self.ovov, summed
        )
        particle_change = contract("kdbc,kd->bc", self.ovvv_summed, r1) - contract(
            "kcld,klbd->bc", self.ovov, summed
        )
        tau = r2 + symmetrised(contract("ia,jb->ijab", self.t1, r1))
        exchange = contract("kiac,kjbc->ijab", self.exchange_ring, r2)
        ladders = (
            self.ladder(tau)
            + contract("klab,klij->ijab", self.tau, contract("kcld,ijcd->klij", self.ovov, tau))
            + contract("klij,klab->ijab", self.hole_ladder, r2)
        )
        mixed_ladder = contract("ka,kbij->ijab", self.t1, contract("kcbd,ijcd->kbij", self.ovvv, tau))
        half = (
            0.5 * (contract("aikc,jkbc->ijab", self.direct_ring, summed) - exchange + ladders)
            - exchange.transpose(1, 0, 2, 3)
            - mixed_ladder
            + self.doubles_from(r1)
            + contract("bc,ijac->ijab", self.particle_fock, r2)
            + contract("ijac,bc->ijab", self.t2, particle_change)
            - contract("kj,ikab->ijab", self.hole_fock, r2)
            - contract("ikab,kj->ijab", self.t2, hole_change)
        )
        return singles, symmetrised(half)

    def singles_block(self, r1: Operand) -> Operand:
        return (
            contract("ac,ic->ia", self.particle_fock, r1)
            - contract("ki,ka->ia", self.hole_fock, r1)
            + contract("aikc,kc->ia", self.direct_ring, r1)
        )

    def singles_from(self, r2: Operand) -> Operand:
        """Return the main terms of the singles-doubles block."""
        return contract("kcad,kicd->ia", self.ovvv_summed, r2) - contract(
            "kilc,klac->ia", self.ooov_summed, r2
        )

    def doubles_from(self, r1: Operand) -> Operand:
        """Return the main terms of the doubles-singles block, before they are symmetrised."""
        return contract("abjd,id->ijab", self.particle_vertex, r1) - contract(
            "lbij,la->ijab", self.hole_vertex, r1
        )

    def padded(self, larger: dict[Space, Space]) -> "Jacobian":
        """Return it with further orbitals that have no energy and interact with nothing."""
        tensors = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "ladder"}
        return replace(self, **{name: tensor.padded(larger) for name, tensor in tensors.items()})


def build_jacobian(g: ActiveIntegrals, h: Dressed) -> Jacobian:
    bare = g.ovvv.stored_as((0, 1), (2, 3))
    ovvv = bare - contract("kcld,la->kcad", g.ovov, h.t1)
    ovvv_summed = 2 * ovvv - ovvv.transpose(0, 3, 2, 1)
    ooov_summed = 2 * h.ooov - h.ooov.transpose(2, 1, 0, 3)
    return Jacobian(
        t1=h.t1,
        t2=h.t2,
        tau=h.tau,
        fock_ov=h.fock.ov,
        hole_fock=h.hole_fock,
        particle_fock=h.particle_fock,
        ovov=g.ovov,
        ovvv=g.ovvv.stored_as((0, 2), (1, 3)),
        ooov_summed=ooov_summed,
        ovvv_summed=ovvv_summed.stored_as((2, 3), (0, 1)),
        ovov_summed=h.ovov_summed,
        direct_ring=direct_ring(h, 1),
        exchange_ring=exchange_ring(g, h, 1),
        hole_ladder=h.hole_ladder,
        particle_vertex=_particle_vertex(g, h, bare, ovvv, ovvv_summed).stored_as((0, 1, 2), (3,)),
        hole_vertex=_hole_vertex(h, ooov_summed),
        ladder=g.ladder,
    )


def _particle_vertex(
    g: ActiveIntegrals, h: Dressed, bare: Tensor, ovvv: Tensor, ovvv_summed: Tensor
) -> Tensor:
    vertex = contract("ljkd,klab->abjd", g.ooov, h.tau) + bare.transpose(2, 1, 0, 3)
    vertex -= contract("kdjb,ka->abjd", g.ovov, h.t1)
    vertex -= contract("kjad,kb->abjd", g.oovv, h.t1)
    vertex -= contract("kjab,kd->abjd", h.t2, h.fock.ov)
    vertex += contract("kcad,jkbc->abjd", ovvv_summed, 0.5 * h.u2)
    exchange = contract("kdac,kjbc->abjd", ovvv, h.t2)
    return vertex - 0.5 * exchange - exchange.transpose(1, 0, 2, 3)


def _hole_vertex(h: Dressed, ooov_summed: Tensor) -> Tensor:
    exchange = contract("kilc,kjbc->lbij", h.ooov, h.t2)
    return (
        h.mixed_ladder
        - contract("lkij,kb->lbij", h.hole_ladder, h.t1)
        + contract("ijcb,lc->lbij", h.t2, h.fock.ov)
        + 0.5 * (contract("likc,jkbc->lbij", ooov_summed, h.u2) - exchange)
        - exchange.transpose(0, 1, 3, 2)
    )
