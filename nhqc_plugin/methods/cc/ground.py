"""The closed-shell CCSD equations, with the singles absorbed into the integrals.

In H̃ = exp(-T1) H exp(T1), a creation index a gains -t[k,a] k and an annihilation index i gains
t[i,c] c. Nothing is conjugated, so the equations hold for the c-product as they stand.
"""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.methods.cc.integrals import ActiveIntegrals, OneElectron
from nhqc_plugin.methods.cc.tensors import Tensor, contract, spin_summed, symmetrised


@dataclass(frozen=True)
class Dressed:
    """What the residual and the Jacobian share. Integrals are those of H̃, in chemists' order."""

    t1: Tensor
    t2: Tensor
    u2: Tensor  # 2 t[i,j,a,b] - t[j,i,a,b]
    tau: Tensor  # t[i,j,a,b] + t[i,a] t[j,b]
    fock: OneElectron
    hole_fock: Tensor  # [k,j]: F̃[k,j] + Σ u[l,j,c,d] (kd|lc)
    particle_fock: Tensor  # [b,c]: F̃[b,c] - Σ u[k,l,b,d] (ld|kc)
    ooov: Tensor
    oovv: Tensor
    voov: Tensor
    ovov_summed: Tensor  # 2 (kc|ld) - (kd|lc)
    ovvv_t1: Tensor  # [k,c,a,i]: Σ (kc|ad) t[i,d]
    hole_ladder: Tensor  # [k,l,i,j]: (kĩ|lj̃) + Σ (kc|ld) t[i,j,c,d]
    mixed_ladder: Tensor  # [k,b,i,j]: (kĩ|bj̃) + Σ (kc|bd) t[i,j,c,d], with a bare b


def dress_operator(operator: OneElectron, t1: Tensor) -> OneElectron:
    """Return exp(-T1) V exp(T1)."""
    oo = operator.oo + contract("ic,kc->ki", t1, operator.ov)
    vv = operator.vv - contract("ka,kc->ac", t1, operator.ov)
    vo = operator.vo + contract("ic,ac->ai", t1, operator.vv) - contract("ka,ki->ai", t1, oo)
    return OneElectron(oo, operator.ov, vo, vv)


def identity_like(t1: Tensor) -> Tensor:
    """Return the unit matrix over the occupied orbitals."""
    occupied = t1.spaces[0]
    return Tensor.from_dense(np.eye(len(occupied)), (occupied, occupied))


def dress(g: ActiveIntegrals, t1: Tensor, t2: Tensor) -> Dressed:
    u2, tau = spin_summed(t2), t2 + contract("ia,jb->ijab", t1, t1)
    ovov_summed = 2 * g.ovov - g.ovov.transpose(0, 3, 2, 1)
    ovvv_t1 = contract("kcad,id->kcai", g.ovvv, t1)
    half_oovv = g.oovv + contract("kdac,id->kiac", g.ovvv, t1)
    half_ovvo = g.ovov.transpose(0, 1, 3, 2) + ovvv_t1
    ooov = g.ooov + contract("kdlc,id->kilc", g.ovov, t1)
    mean_field = OneElectron(
        g.fock.oo + contract("kilc,lc->ki", 2 * g.ooov - g.ooov.transpose(2, 1, 0, 3), t1),
        g.fock.ov + contract("kcld,ld->kc", ovov_summed, t1),
        g.fock.vo + 2 * contract("iald,ld->ai", g.ovov, t1) - contract("liad,ld->ai", g.oovv, t1),
        g.fock.vv
        + 2 * contract("ldac,ld->ac", g.ovvv, t1)
        - contract("kcai,ki->ac", ovvv_t1, identity_like(t1)),
    )
    fock = dress_operator(mean_field, t1)
    one_sided = contract("kilc,jc->klij", g.ooov, t1)
    hole_ladder = (
        contract("kcld,ijcd->klij", g.ovov, tau) + g.oooo.transpose(0, 2, 1, 3) + symmetrised(one_sided)
    )
    mixed_ladder = (
        contract("kcbd,ijcd->kbij", g.ovvv, tau)
        + g.ooov.transpose(0, 3, 1, 2)
        + contract("kcjb,ic->kbij", g.ovov, t1)
        + contract("kibd,jd->kbij", g.oovv, t1)
    )
    return Dressed(
        t1=t1,
        t2=t2,
        u2=u2,
        tau=tau,
        fock=fock,
        hole_fock=fock.oo + contract("kdlc,ljcd->kj", g.ovov, u2),
        particle_fock=fock.vv - contract("ldkc,klbd->bc", g.ovov, u2),
        ooov=ooov,
        oovv=half_oovv - contract("kilc,la->kiac", ooov, t1),
        voov=half_ovvo.transpose(2, 3, 0, 1) - contract("likc,la->aikc", ooov, t1),
        ovov_summed=ovov_summed,
        ovvv_t1=ovvv_t1,
        hole_ladder=hole_ladder,
        mixed_ladder=mixed_ladder,
    )


def direct_ring(h: Dressed, weight: float) -> Tensor:
    """[a,i,k,c]: L̃[a,i,k,c] + weight Σ u[i,l,a,d] L[l,d,k,c], where L[p,q,r,s] = 2 (pq|rs) - (ps|rq)."""
    quadratic = contract("ldkc,ilad->aikc", h.ovov_summed, h.u2)
    return weight * quadratic + 2 * h.voov - h.oovv.transpose(2, 1, 0, 3)


def exchange_ring(g: ActiveIntegrals, h: Dressed, weight: float) -> Tensor:
    """[k,i,a,c]: (kĩ|ãc) - weight Σ t[l,i,a,d] (kd|lc)."""
    return h.oovv - weight * contract("kdlc,liad->kiac", g.ovov, h.t2)


def residual(g: ActiveIntegrals, t1: Tensor, t2: Tensor) -> tuple[Tensor, Tensor]:
    """Return the singles and doubles of exp(-T) H exp(T)|0), which vanish at the solution."""
    h = dress(g, t1, t2)
    singles = (
        h.fock.vo.transpose(1, 0)
        + contract("kcda,kicd->ia", g.ovvv, h.u2)
        - contract("la,li->ia", t1, h.hole_fock - h.fock.oo)
        - contract("kilc,klac->ia", h.ooov, h.u2)
        + contract("ikac,kc->ia", h.u2, h.fock.ov)
    )
    exchange = contract("kiac,kjbc->ijab", exchange_ring(g, h, 0.5), t2)
    half = (
        0.5 * (contract("aikc,jkbc->ijab", direct_ring(h, 0.5), h.u2) - exchange)
        - exchange.transpose(1, 0, 2, 3)
        + contract("bc,ijac->ijab", h.particle_fock, t2)
        - contract("kj,ikab->ijab", h.hole_fock, t2)
        + h.ovvv_t1.transpose(3, 0, 2, 1)
        - contract("ka,kbij->ijab", t1, h.mixed_ladder)
    )
    ladders = g.ladder(h.tau) + contract("klab,klij->ijab", h.tau, h.hole_ladder)
    return singles, symmetrised(half) + ladders + g.ovov.transpose(0, 2, 1, 3)


def correlation_energy(g: ActiveIntegrals, t1: Tensor, t2: Tensor) -> complex:
    """Return 2 Σ f[i,a] t[i,a] + Σ (ia|jb) (2 τ[i,j,a,b] - τ[j,i,a,b])."""
    pairs = spin_summed(t2 + contract("ia,jb->ijab", t1, t1))
    energy = 2 * contract("ia,ia->", g.fock.ov, t1) + contract("iajb,ijab->", g.ovov, pairs)
    return complex(energy.data.sum())
