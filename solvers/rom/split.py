"""Each term of the operator applied to a solution, from the forces that the solution balances.

Most nodes lie inside one region. There that region's term is the whole operator, so its product
is the force itself. Only nodes that several terms share need a sparse product, and even there one
term is what the others leave of the force. That spares five sixths of the entries.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from meterbar.core.arrays import Floats
from meterbar.solvers.fem.operator import Operator


class SplitOperator:
    """Collective. Products are (places, columns), with a place for each node of each term."""

    def __init__(self, operator: Operator, coefficients: Floats) -> None:
        self._operator, self._coefficients = operator, coefficients
        size, terms = operator.space.size, operator.terms
        diagonals = np.zeros((len(terms), size))
        for diagonal, term in zip(diagonals, terms.values(), strict=True):
            on = np.flatnonzero(term.rows == term.columns)
            diagonal[:] = np.bincount(term.rows[on], np.abs(term.values[on]), size)
        diagonals = operator.space.total(diagonals)
        self._diagonal = coefficients @ diagonals
        numbers, self.nodes = np.nonzero(diagonals)
        self.length = len(self.nodes)
        ends = np.searchsorted(numbers, np.arange(len(terms) + 1)).tolist()
        #: Each term's places, and their nodes.
        self.slices = [slice(*pair) for pair in pairwise(ends)]
        self.rows = {name: self.nodes[own] for name, own in zip(terms, self.slices, strict=True)}
        # The term that is left over is the largest at its node, so no digits cancel.
        largest = (diagonals * coefficients[:, None]).argmax(axis=0)
        places = np.zeros(diagonals.shape, np.int32)
        places[numbers, self.nodes] = np.arange(self.length)
        self._left_over, self._divisors = places[largest, range(size)], coefficients[largest, None]
        rows, columns, values = [], [], []
        for number, term in enumerate(terms.values()):
            kept = np.flatnonzero(((largest != number) & (diagonals[number] > 0))[term.rows])
            rows.append(places[number, term.rows[kept]])
            columns.append(term.columns[kept])
            values.append(term.values[kept])
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        self._others = csr_array(entries, shape=(self.length, size))
        self._sum, self._weighted_sum = (
            csr_array((factors, (self.nodes, np.arange(self.length))), shape=(size, self.length))
            for factors in (np.ones(self.length), coefficients[numbers])
        )

    def apart(self, columns: Floats, forces: Floats) -> Floats:
        """Each term times the columns. `forces` is the whole operator times them."""
        products: Floats = self._operator.space.total(self._others @ columns)
        products[self._left_over] = (forces - self._weighted_sum @ products) / self._divisors
        return products

    def rounding(self, columns: Floats) -> Floats:
        """The error that rounding may leave in each column's energy."""
        return np.asarray(np.finfo(float).eps * self._diagonal @ columns**2)

    def summed(self, products: Floats) -> Floats:
        """(nodes, columns): over the terms."""
        return np.asarray(self._sum @ products)

    def times(self, columns: Floats) -> Floats:
        """The whole operator times columns whose forces are not known."""
        pairs = zip(self._operator.terms, self._coefficients, strict=True)
        return self._operator.apply({name: value * columns for name, value in pairs if value})
