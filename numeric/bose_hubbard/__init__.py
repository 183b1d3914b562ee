"""The Bose-Hubbard model of Sec. III at strong coupling. Energies are in units of U.

>>> round(entanglement(0.03).von_neumann, 8)
1.22288663

The default prescription is the paper's, which gives about half of the true entropy deep in the
Mott phase. ``prescription="particle_hole"`` is exact there to leading order in t.
"""

from numeric.bose_hubbard.cylinder import Entanglement
from numeric.bose_hubbard.exact import exact_ring_entropy
from numeric.bose_hubbard.excitations import momentum_distribution, spectrum
from numeric.bose_hubbard.phases import critical_hopping, lobe_tip, phase
from numeric.bose_hubbard.prescriptions import entanglement
from numeric.bose_hubbard.rashba import Rashba

__all__ = [
    "Entanglement",
    "Rashba",
    "critical_hopping",
    "entanglement",
    "exact_ring_entropy",
    "lobe_tip",
    "momentum_distribution",
    "phase",
    "spectrum",
]
