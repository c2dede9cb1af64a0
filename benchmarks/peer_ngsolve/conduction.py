"""A meshed rig, and one steady solve of it with static condensation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import ngsolve
import numpy as np
from inputs import MM

Integrals = ngsolve.comp.SumOfIntegrals


@dataclass(frozen=True)
class Model:
    """Its field is the rise above ambient, in K for each watt of heater power."""

    space: ngsolve.FESpace
    #: The terms that never change.
    fixed: Integrals
    #: The terms that a coefficient in W/(m²K) multiplies, with lengths in mm.
    surfaces: Mapping[str, Integrals]
    #: The rig file's values of those coefficients, and of the power in W.
    stated: Mapping[str, float]
    power: float
    source: Integrals
    read: Callable[[ngsolve.GridFunction], np.ndarray]

    def assemble(self, *terms: Integrals) -> ngsolve.BilinearForm:
        form = ngsolve.BilinearForm(
            self.space, symmetric=True, symmetric_storage=True, condense=True, check_unused=False
        )
        for term in terms:
            form += term
        return form.Assemble()

    def factor(self, matrix: ngsolve.BaseMatrix) -> ngsolve.BaseMatrix:
        return matrix.Inverse(self.space.FreeDofs(coupling=True), inverse="sparsecholesky")

    def rises_per_watt(self, coefficients: Mapping[str, float]) -> np.ndarray:
        """At the sensors, from one matrix. The coefficients replace the stated ones."""
        values = {**self.stated, **coefficients}
        form = self.assemble(
            self.fixed, *(values[name] * MM**2 * term for name, term in self.surfaces.items())
        )
        load = ngsolve.LinearForm(self.source).Assemble().vec
        rise = ngsolve.GridFunction(self.space)
        rise.vec.data = self.factor(form.mat) * (load + form.harmonic_extension_trans * load)
        rise.vec.data += form.harmonic_extension * rise.vec
        rise.vec.data += form.inner_solve * load
        return self.read(rise)
