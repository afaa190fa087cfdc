"""The chosen numbers that change a result, or the kind of a state. Values are in atomic units.

Each comment gives the unit, if there is one, the reason, and the evidence. A test or a table shows that
the value is good enough for that case, and not that it is the best. Evidence that stands under a section's
title covers the section's rules together, and no value alone.

Not here: the limits past which a correction is a warning (dataset/adjustments.py), constants of nature
(support/units.py), and the tolerances and grids of solvers, which stand beside their solver.
"""

from nhqc_plugin.support.units import HARTREE_EV

# ---- The states of the ion ----

# Hartree. An orbital that is bound by less is a valence orbital, and a window that lies lower is a valence
# window. Neon's 2s, at 1.93 in Hartree-Fock theory, lies within it, and magnesium's 2p, at 2.28, does not.
# Where the SCF is checked it counts from the highest orbital, so that a cation has a valence shell too.
# Between those two energies it is a judgement, not measured.
VALENCE_BINDING = 2.0

# Hartree. A hole this far above the first threshold lies among the states of two holes and a particle.
# Argon's 3s (13 eV above) and water's 2a1 (20) do, and water's 1b2 (6) does not. A judgement, not measured.
INNER_VALENCE_GAP = 10 / HARTREE_EV

# A state of the ion with less weight than this on single holes is one of several that share the hole, so
# its energy is not the hole's. Evidence: it sets apart N2's inner valence hole, in
# test_nitrogens_holes_change_places_and_the_inner_one_has_no_single_state.
SINGLE_STATE = 0.7

# Hartree. If the highest orbital is bound by less, its threshold is computed with diffuse functions.
# Evidence: triplet helium, in test_a_rydberg_electron_gets_diffuse_functions.
LOOSE_BINDING = 0.19

# The largest o²v⁴ at which thresholds come from EOM-IP-CCSD, for a closed and for an open shell: about a
# minute on one core. Evidence: past it, water's thresholds stay within 0.6 eV, in
# test_the_cheaper_levels_stay_near_full_ci.
THRESHOLD_CCSD_COST = (2e10, 2.5e9)

# Hartree. It damps the poles of the second-order self-energy, since an inner hole lies among its
# satellites and should get their centre. A judgement, not measured.
SELF_ENERGY_DAMPING = 0.25

# Hartree. Relaxation reorders the holes, so Dyson orbitals are sought this far beyond the window.
# A judgement, not measured.
DYSON_SEARCH_MARGIN = 0.15

# Hartree. The same for the thresholds that go with an EOM-CCSD spectrum. A judgement, not measured.
THRESHOLD_SEARCH_MARGIN = 0.3

# ---- Dyson orbitals ----
# Evidence: the anions of docs/validation.md.

# The largest o²v⁴ at which Dyson orbitals come from coupled cluster, for a closed shell. It is multiplied
# by the order of the point group. The smallest basis has no limit, since PySCF's ADC(3) is slower still.
# Evidence: the times of anions in docs/performance.md.
DYSON_CCSD_COST_CLOSED = 1.5e10

# The same for an open shell, which is solved over spin orbitals. A judgement, not measured.
DYSON_CCSD_COST_OPEN = 4e9

# The share of that cost which quadruple zeta may take, as it gains less. A judgement, not measured.
QZ_COST_FRACTION = 0.2

# A state whose Dyson orbital has a smaller squared norm adds less than the model's error, and is left out.
# A judgement, not measured.
FAINT_DYSON_NORM = 0.01

# An orbital that decays as exp(-κr) needs exponents down to this times κ². Evidence: without them,
# aug-cc-pVDZ gives F⁻ 44% too little near its threshold (docs/dyson-files.md).
DYSON_TAIL_EXPONENT = 0.1

# The ratio between the exponents of that tail. It is wider than the continuum's, since the tail does not
# oscillate. A judgement, not measured.
DYSON_TAIL_RATIO = 3.0

# An orbital over Gaussians is trusted out to where α r² of each atom's widest function reaches this. Further
# out it gets its true tail. Evidence: Dyson orbitals in several bases, in docs/validation.md.
GAUSSIAN_REACH = 1.2

# Bohr⁻³. It is also trusted where the other electrons are denser than this, since no local potential holds
# there. A judgement, not measured.
TAIL_BEGINS_AT_DENSITY = 1e-3

# Hartree. The wall that keeps a tail's correction out of the trusted region. A judgement, not measured.
TAIL_WALL = 1.0

# A correction with a larger norm than this is a warning. Evidence: OH⁻ needs 0.03 in
# aug-cc-pVDZ, 0.06 in 6-31+G*, and 0.16 in 6-31G, whose cross section then stays a third too low.
LARGE_TAIL_CORRECTION = 0.1

# The relative error of a dipole from Dyson orbitals with no, one, two and three or more sets of polarisation
# functions, as in 6-31G and double, triple and quadruple zeta. Evidence: docs/validation.md, Anions.
DYSON_VALENCE_ERRORS = (0.10, 0.04, 0.02, 0.01)

# An anion's sphere ends this many times 1/κ beyond its nuclei. At threshold the dipole weighs an s orbital's
# tail as r³ exp(-κr), of which 0.5% then lies outside. A judgement, not measured.
DYSON_DECAY_LENGTHS = 11.0

# The Dyson model couples as many channels as give a matrix of about this size, whose poles take seconds.
# A judgement, not measured.
DYSON_COUPLED_SIZE = 1200

# A broad pole of that model is a resonance only with this much of its c-norm near the molecule. A state of
# the sphere has about the ratio of the two radii, or less. A judgement, not measured.
RESONANCE_NEAR_MOLECULE = 0.3

# Up to this many functions every hole has its own SCF. In a larger molecule the others relax as the first
# does. A judgement, not measured.
RELAXED_HOLES_FUNCTIONS = 100

# Bohr⁻³. The correlation potential is taken at no lower density, so that it cannot cross the polarisation
# potential a second time. A judgement, not measured.
CORRELATION_LEAST_DENSITY = 1e-4

# Hartree. The polarisation potential ends on the sphere, and is at most this deep there.
# A judgement, not measured.
POLARISATION_AT_SPHERE = 0.02 / HARTREE_EV

# Hartree. A given threshold that is further from the computed one is a warning. Evidence: that is twice the
# usual error of a correlated threshold in docs/validation.md.
LARGE_THRESHOLD_SHIFT = 0.4 / HARTREE_EV

# A Dyson orbital with less of itself among the occupied orbitals is no hole of the reference, and gives
# the electron no field. A judgement, not measured.
LEAST_HOLE_WEIGHT = 0.25

# Among given orbitals, a hole counts as present if its states hold this much of its strength. The rest
# may lie in satellites that were not computed. A judgement, not measured.
PRESENT_HOLE_STRENGTH = 0.55

# A given orbital with a smaller squared norm is a satellite, and is left out if it is mostly virtual.
# A judgement, not measured.
SATELLITE_NORM = 0.25

# ---- The choice of a method and a valence basis ----

# A closed-shell anion with no more atoms than this gets EOM-CCSD, which then takes minutes.
# A judgement, not measured.
SMALL_ANION_ATOMS = 3

# Nor may it have more valence electrons than this. A judgement, not measured.
SMALL_ANION_ELECTRONS = 10

# With more atoms other than hydrogen, the default basis is double zeta, for its cost.
# A judgement, not measured.
TRIPLE_ZETA_ATOMS = 4

# The share of the norm of r·φ that may lie outside a basis with tight polarisation functions. The part
# within the nodes of φ makes a Cooper minimum. Evidence: test_the_default_basis_finds_the_cooper_minimum.
POLARISATION_TOLERANCE = 3e-4

# The ratio between those functions' exponents. A wider gap loses the part of r·φ around its outer node.
# Evidence: test_the_default_basis_finds_the_cooper_minimum.
POLARISATION_RATIO = 2.5

# Bohr⁻³. Below about this density of one spin, Gaussians have the wrong slope, and LB94 would end in -2/r,
# so its tail is taken in closed form. Evidence:
# test_lb94_binds_neon_as_measured_and_ends_in_a_rydberg_series.
TAIL_DENSITY = 1e-4

# ---- The continuum: angles, absorbers and diffuse functions ----
# Evidence: in docs/validation.md, 97% or more of the points of four default spectra lie within twice their
# uncertainty of those in a larger basis.

# Radians. A job compares these two scaling angles. A larger one smooths the continuum, but costs digits.
# Evidence: the errors of the integrals at each angle, in docs/validation.md.
DEFAULT_ANGLES = (0.25, 0.35)

# Radians. The same for an exact atom, by its number of electrons. A larger angle smooths the continuum,
# and a smaller one suits narrow resonances. Evidence: H, He and H⁻ in docs/validation.md.
EXACT_ATOM_ANGLES = {1: (0.35, 0.3), 2: (0.25, 0.2)}

# Hartree/bohr². A job with an absorbing potential compares these strengths. A judgement, not measured.
DEFAULT_ETAS = (0.005, 0.01)

# The ratio between neighbouring diffuse exponents. A smaller one smooths ripples, and brings the functions
# nearer to linear dependence. Evidence: the section's, whose larger basis has a denser set.
DIFFUSE_RATIO = 2.0

# A set describes photoelectrons up to this many times its largest exponent in energy, to about 4%, and
# down to about three times its smallest. Evidence: an observation, which no test repeats.
DIFFUSE_REACH = 3.5

# Bohr⁻². The usual largest exponent, where the valence basis takes over. Evidence: the section's.
DIFFUSE_LARGEST = 0.4

# Bohr⁻². A window with faster electrons raises the largest exponent, up to this. A judgement, not measured.
DIFFUSE_LARGEST_EVER = 1.6

# Bohr⁻². The usual smallest exponent. In a Coulomb field the cross section is smooth through the threshold,
# so slower electrons need no functions of their own. Evidence: the section's.
DIFFUSE_SMALLEST = 0.003

# Bohr⁻². The same for an anion, whose cross section rises steeply from its threshold.
# Evidence: the anions of docs/validation.md.
DIFFUSE_SMALLEST_FOR_ANIONS = 0.00075

# In the Dyson model the smallest exponent is at most this times the binding energy, since a weakly bound
# electron has its strength near the threshold. A judgement, not measured.
DIFFUSE_SMALLEST_PER_BINDING = 0.04

# Bohr⁻². A window that starts nearer to an anion's threshold lowers the smallest exponent, down to this.
# A judgement, not measured.
DIFFUSE_SMALLEST_EVER = 4e-5

# A function is narrower than the molecule, and goes on the atoms, if α R² exceeds this, with R the
# molecule's radius. Evidence: it was raised from 0.45, among other changes, when CO, LiH and CO2
# were off by 10% or more; see test_defaults_settle_for_other_molecules.
NARROWER_THAN_MOLECULE = 1.0

# Bohr⁻². A wider function stays at the centre, since neighbouring atoms would repeat each other.
# A judgement, not measured.
WIDEST_ON_ATOMS = 0.07

# The highest angular momentum at the centre of a compact molecule. An electron that leaves from a distance
# R carries up to about kR. A judgement, not measured.
DIFFUSE_HIGHEST_MOMENTUM = 5

# Bohr. A hydrogen this near to a heavier atom carries no diffuse functions. Longer bonds are those of
# hydrides, whose outer electrons sit on the hydrogen. Evidence: LiH, in
# test_defaults_settle_for_other_molecules.
COVALENT_HYDROGEN_BOND = 2.5

# With more atoms to carry them, the widest functions of the atoms are nearly dependent, and the spectrum
# changes with the angle. One more exponent then goes to the centre, and a long molecule gets one more l.
# Evidence: benzene's uncertainty in docs/validation.md.
COMPACT_MOLECULE_CARRIERS = 4

# ---- The continuum: the R-matrix sphere ----

# Radians. The outer functions of the continuum have energies at this angle above the real axis. A smaller
# one is exact nearer to the axis, but needs more functions. Evidence:
# test_the_outer_functions_give_the_exact_boundary.
OUTER_ENERGY_ANGLE = 0.6

# The largest ratio between those energies. Evidence: the same test.
OUTER_ENERGY_RATIO = 5.0

# The step in the effective quantum number between the outer functions of a Rydberg series. A step of one
# would give each the same shape at the sphere. Evidence: the same test.
RYDBERG_STEP = 0.7

# The sphere holds all but this share of each occupied orbital. Evidence: water in a larger sphere, in
# docs/validation.md.
NORM_OUTSIDE_SPHERE = 1e-5

# Bohr. It also ends at least this far beyond the outermost nucleus, where the atoms' grids have faded.
# A judgement, not measured.
LEAST_SPHERE_MARGIN = 5.0

# An electron with momentum k that leaves from a distance d carries angular momenta up to kd, and this many
# more. A judgement, not measured.
EXTRA_PARTIAL_WAVES = 2.5

# Hartree. Between the atoms the electron is faster by about this energy, and the inner functions must follow
# it. Nearer to a nucleus the Gaussians do. Evidence: argon with a larger kmax, in docs/validation.md.
INNER_POTENTIAL = 0.9

# Hartree. The fastest electron for which the sphere is sized, since its cost grows as k⁹.
# Evidence: argon in docs/validation.md.
FASTEST_IN_SPHERE = 200 / HARTREE_EV

# The inner functions j_l(kr) have momenta this many times π/R apart. Below one they are overcomplete, so
# that they can have any slope on the sphere. Evidence: test_one_electron_equals_its_closed_form.
BESSEL_SPACING = 0.6

# Bohr⁻². Gaussians with a larger exponent join them. Wider ones would repeat them. A judgement, not measured.
COMPACT_EXPONENT = 0.1

# Combinations of inner functions with a smaller norm are dropped, since they magnify the grid's error.
# A judgement, not measured.
INNER_LINDEP = 1e-4

# The effective quantum number up to which Rydberg lines are resolved: where every state is found, and in a
# larger molecule, whose lines are too many. A judgement, not measured.
RYDBERG_DEPTHS = (6.5, 3.5)

# Hartree. If the grid makes the kinetic energy of the lower inner orbitals less symmetric than this, a
# warning says so. A judgement, not measured.
GRID_ASYMMETRY = 0.01

# Seen from the threshold above it, a line of the sphere lies within this slope of the real axis. The outer
# functions' own poles lie further out. A judgement, not measured.
LINE_ANGLE = 0.2

# Where no charge attracts the electron, the outer functions reach down to this share of its binding energy.
# Nearer to the threshold the amplitudes alone set the curve. A judgement, not measured.
SLOWEST_PER_BINDING = 0.002

# Hartree. A pole with a larger full width is a resonance only if it stays put in a smaller sphere, since
# the sphere has broad poles of its own. Evidence: in water, those are wider than 2 eV.
WIDEST_LINE_IN_SPHERE = 1 / HARTREE_EV

# Hartree. A line that moves further than this and its half width has no counterpart in the smaller sphere.
# Evidence: water's lines move by 10 meV at most.
LINE_MOTION = 0.05 / HARTREE_EV

# A broad pole stays put if it moves by less than this share of its half width. A judgement, not measured.
MOTION_WITH_RADIUS = 0.2

# Hartree. A narrower width is the error of the outer functions, and the state's is not known. Evidence:
# the bound states of water get up to this, in test_water_has_series_of_resonances.
NARROWEST_IN_SPHERE = 1e-5 / HARTREE_EV

# Hartree. The same for an electron that is added to a molecule. A judgement, not measured.
SLOWEST_ATTACHED = 0.01 / HARTREE_EV

# The highest multipole of the ion's field that goes on outside the sphere. Evidence: water's widths at two
# radii, in docs/validation.md.
MULTIPOLE_ORDER = 2

# ---- The window and the resolution ----

# Hartree. A default window starts this far above the first threshold, since a discretised continuum cannot
# follow the step there. A judgement, not measured.
WINDOW_OFFSET = 0.5 / HARTREE_EV

# Hartree. It ends at least this far above the threshold, where valence absorption has fallen off.
# A judgement, not measured.
WINDOW_SPAN = 25 / HARTREE_EV

# Hartree. Up to this far above an anion's threshold, the poles cannot follow Wigner's law, and the
# amplitudes set the shape of the curve. A judgement, not measured.
WIGNER_RANGE = 0.1 / HARTREE_EV

# A core orbital is frozen if it is bound by this many times the window's upper end, so that the light
# hardly polarises it. A judgement, not measured.
FROZEN_CORE_FACTOR = 2

# A Rydberg series begins below its threshold by up to this share of the first ionization energy. The
# default EOM-CCSD window ends below the series of the first satellite. Evidence: among them, water's
# spectrum had not converged after 700 vectors. The share itself is a judgement, not measured.
RYDBERG_DEPTH = 0.4

# Hartree. How far EOM-CCSD follows the real axis among those doubly excited states before it takes a
# resolution: for a molecule, and for an atom, which has fewer. A judgement, not measured.
DOUBLY_EXCITED_SPAN = (2 / HARTREE_EV, 10 / HARTREE_EV)

# Hartree. The resolution that a job takes where the real axis is out of reach. Evidence: the scores of
# EOM-CCSD in docs/validation.md are at this resolution.
USUAL_RESOLUTION = 1 / HARTREE_EV

# With more single excitations of one symmetry, a job takes a resolution, since the time for every line
# grows as the cube of their number. A judgement, not measured.
MOST_EXCITATIONS_ON_AXIS = 2000

# The same on the sphere, where it counts the poles near the real axis. Evidence: gauche ethanol, with 440,
# in docs/performance.md.
MOST_POLES_ON_AXIS = 300

# Hartree. That resolution. A judgement, not measured.
LARGE_RESPONSE_RESOLUTION = 0.5 / HARTREE_EV

# A spectrum with a resolution is converged this many widths beyond its window, for the wings of the
# broadening. Evidence: test_stand_in_poles_give_the_broadened_spectrum_and_nothing_finer.
RESOLUTION_MARGIN = 1.5

# ---- Levels and bound states ----

# Hartree. Poles closer than this are components of one level, split by rounding. A judgement, not measured.
DEGENERACY = 1e-7

# Hartree. The same for the roots of an iterative solver, and for thresholds. A judgement, not measured.
SAME_LEVEL = 2e-5

# A pole below the first threshold is bound if |Im E| is less than this share of its binding energy.
# Rydberg states too diffuse for the basis rotate like the continuum. A judgement, not measured.
BOUND_TOLERANCE = 0.02

# The same in a basis that is all but complete. A judgement, not measured.
SATURATED_TOLERANCE = 2e-3

# The same for a state that is followed along a vibration. A judgement, not measured.
VIBRONIC_BOUND_TOLERANCE = 0.5

# High Rydberg states are made real only while that changes the curve just above the threshold by less than
# this share, since their Im E belongs to that curve. A judgement, not measured.
RYDBERG_CURVE_TOLERANCE = 0.005

# Hartree. A state bound by more is a line whatever that does to the curve: 1.4 eV, or n* below 3.2.
# A judgement, not measured.
DEEP_RYDBERG_BINDING = 0.05

# Hartree. A pole less far above the real axis is a line with a negative width, and is mirrored. One further
# up is part of the background. Evidence: test_a_mirrored_line_is_nearer_to_the_true_cross_section.
MIRRORED_HALF_WIDTH = 1e-3

# A line with a smaller oscillator strength hardly shows, and is not mirrored. A judgement, not measured.
MIRRORED_LEAST_STRENGTH = 1e-4

# ---- Resonance or continuum ----
# Evidence: the lines of He and Ne, and the pure continua, in docs/validation.md.

# Between two angles, a resonance moves by less than this share of what a continuum pole with the same Im E
# would: it is nearer to rest than to the continuum. A judgement, not measured.
RESONANCE_MOTION = 0.5

# A state is fixed in position, whatever its width, if it moves by less than this share of what a continuum
# pole at the same distance from a threshold would. A judgement, not measured.
FIXED_POSITION_MOTION = 0.2

# A resonance lies below the real axis by less than this share of the rotated continuum's angle, or else
# the rotation has not uncovered it. A judgement, not measured.
UNCOVERED_ANGLE_SHARE = 0.75

# Its counterpart at the other angle lies within this share of the distance to any other pole, so that the
# match is unambiguous. A judgement, not measured.
COUNTERPART_DISTANCE_SHARE = 0.5

# Its residue, which should not depend on the angle, changes by less than this share.
# A judgement, not measured.
RESONANCE_RESIDUE_CHANGE = 0.5

# Along a trajectory in p, which is η or θ, a resonance has |p dE/dp| below this times |Im E|.
# Evidence: a pole of the discretised continuum has 0.7 to 1, or more.
STATIONARY_VELOCITY = 0.5

# It stays so while p changes by this factor, which a continuum pole that slows down in a cusp does not.
# η ranges over decades, and θ only from about 0.1 to 0.45. Evidence: the hydrogen atom gives no resonance
# in 27 bases and boxes (docs/validation.md).
PLATEAU_FACTORS = {"eta": 2.0, "theta": 1.3}

# Padé approximants all fall short of the width, which their scatter cannot show. With k coefficients,
# (this / k)² of the width joins the uncertainty. Evidence: the shortfall in wells with known poles, whose
# scores are in docs/stabilization.md.
PADE_TRUNCATION = 2.5

# One plateau lacks the scatter between plateaus, so its uncertainty is widened by this factor.
# A judgement, not measured.
SINGLE_PLATEAU_FACTOR = 1.5

# Fano's ρ² cannot exceed 1. Past this a line is doubted, or refused in a table; the rest is room for the
# error of a fit or a good calculation. Evidence: helium's 2s2p has 1.006 (docs/validation.md).
IMPOSSIBLE_RHO2 = 1.2

# ---- Photoelectrons ----
# Evidence: the photoelectrons of docs/validation.md.

# A molecule's partial waves run at least to this l, and further as kR grows. A judgement, not measured.
LEAST_PARTIAL_WAVE = 6

# They run no further than this, for their cost. A judgement, not measured.
HIGHEST_PARTIAL_WAVE = 10

# Added to the diagonal of the normal matrix when a wave is fitted by Gaussians, to keep the coefficients of
# the widest ones small. A judgement, not measured.
WAVE_FIT_RIDGE = 1e-6

# Channels that miss the total by more than this share are withheld. Evidence: with such a mismatch,
# complex basis functions gave methanol a β of 0.07 at 55 eV, where it is 1.14.
FAILED_MISMATCH = 0.5

# Among satellites nothing checks the channels against the total, so they get this relative uncertainty.
# Evidence: where something does, over nine points in ten agree to 7% (docs/validation.md).
UNCHECKED_CHANNEL_MISMATCH = 0.07

# ---- Moving nuclei ----

# Hartree. A level takes its electron from another photon energy than its own, so the window of the job
# with fixed nuclei starts this much lower. A judgement, not measured.
VIBRATING_MARGIN_BELOW = 3 / HARTREE_EV

# Hartree. It also ends this much higher. A judgement, not measured.
VIBRATING_MARGIN_ABOVE = 1.5 / HARTREE_EV

# Hartree. A resonance with a larger full width decays before the nuclei move, and is not split into levels.
# It is about the largest vibrational quantum, H2's. A judgement, not measured.
WIDEST_VIBRATING_LINE = 0.5 / HARTREE_EV

# A hole of a Kohn-Sham ion that keeps less of itself empty has turned into another state.
# A judgement, not measured.
KEPT_HOLE_SHARE = 0.6

# The geometries of an ensemble: a power of two, as a Sobol sequence needs. Evidence: water's ensemble in
# docs/validation.md.
ENSEMBLE_SAMPLES = 32

# Hartree. An ensemble's resolution, since a few dozen narrow lines do not add up to a smooth band.
# A judgement, not measured.
ENSEMBLE_RESOLUTION = 0.25 / HARTREE_EV

# A step of a table of curves is a gap if it is this many median steps long, and splines of two degrees
# differ in it by GAP_SWING. Evidence: test_far_points_do_not_spoil_the_levels.
GAP_STEPS = 2.0

# Of the curve's height. Evidence: the same test, and test_steps_that_widen_gently_are_all_used.
GAP_SWING = 0.01

# Hartree. Levels are split by spin-orbit coupling, unasked, if one of them splits by more than this. It lies
# between argon and bromine, and about where the methods' thresholds are good. A judgement, not measured.
SPIN_ORBIT_DEFAULT = 0.25 / HARTREE_EV

# Kelvin. Populates the fine structure of the initial state where no temperature is given: that of a
# laboratory. A judgement, not measured.
FINE_STRUCTURE_TEMPERATURE = 300.0

# Radians. The error that the phases of all angles or radii may share, in the uncertainty of a delay.
# Evidence: test_hydrogens_delay_is_the_derivative_of_the_coulomb_phase.
PHASE_ERROR = 0.02
