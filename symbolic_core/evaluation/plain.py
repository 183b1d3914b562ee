"""The graph of the fast method, which is given up if a number leaves the range of floats."""

import sympy as sp

from symbolic_core.evaluation.graph import GraphNode, Pair, unsigned
from symbolic_core.evaluation.special import SpecialGraph
from symbolic_core.evaluation.tabulated import VARIABLE, table

_HIGHEST_TABULATED_POLYGAMMA = 2  # the poles of higher ones are too steep for a short polynomial


class PlainGraph(SpecialGraph):
    """Takes the shortest forms, although they may overflow or cancel. Their bounds will tell."""

    avoids_overflow = False

    def _over_exp(self, u: GraphNode, eta: int) -> GraphNode:
        """1/(exp(u) - eta)."""
        below = self.apply("expm1", u) if eta == 1 else self.sum(self.apply("exp", u), 1)
        return self.reciprocal(below)

    def occupation(self, z: Pair, eta: int) -> Pair:
        if not self.is_real(z):
            return super().occupation(z, eta)
        u = unsigned(z.re)  # so that n(u) and n(-u) share their work
        occupied = self._over_exp(u, eta)
        return self.real(
            occupied if u is z.re else self.product(-eta, self.apply("exp", u), occupied)
        )

    def occupation_gap(self, gap: GraphNode, u: GraphNode, v: GraphNode, eta: int) -> GraphNode:
        if u.kind == v.kind == "negative":  # n(-u) - n(-v) = n(v) - n(u)
            u, v = unsigned(v), unsigned(u)
        rise = self.difference(self.apply("exp", v), self.apply("exp", u))
        return self.product(rise, self._over_exp(u, eta), self._over_exp(v, eta))

    def real_erf(self, x: GraphNode) -> GraphNode:
        if not self.has_tables:
            return super().real_erf(x)
        return self.flip(self.tabulated(table(sp.erf(VARIABLE)), self.absolute(x)), x)

    def real_log_gamma(self, x: GraphNode) -> GraphNode:
        if not self.has_tables:
            return super().real_log_gamma(x)
        return self.tabulated(table(sp.loggamma(VARIABLE)), x)

    def _fitted_pole_sum(self, order: int, x: GraphNode) -> GraphNode:
        if not self.has_tables or order > _HIGHEST_TABULATED_POLYGAMMA:
            return super()._fitted_pole_sum(order, x)
        function = sp.polygamma(order, VARIABLE, evaluate=False)
        return self.product((-1) ** (order + 1), self.tabulated(table(function), x))
