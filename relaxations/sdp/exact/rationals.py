"""Vectors of exact fractions, as Python integers over one denominator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from relaxations.checker import over_a_denominator
from relaxations.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Rationals:
    numerators: NDArray[Any]
    denominator: int = 1

    @classmethod
    def of_doubles(cls, numbers: Floats) -> Self:
        return cls(*over_a_denominator(np.asarray(numbers, dtype=float)))

    @classmethod
    def of_fractions(cls, numbers: Sequence[Any] | NDArray[Any]) -> Self:
        """Take integers, and the fractions of Python or of FLINT."""
        belows = [int(number.denominator) for number in numbers]
        denominator = math.lcm(*set(belows))
        factors = {below: denominator // below for below in set(belows)}
        pairs = zip(numbers, belows, strict=True)
        numerators = [int(number.numerator) * factors[below] for number, below in pairs]
        return cls(np.array(numerators, dtype=object), denominator)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, places: Ints | slice) -> "Rationals":
        return Rationals(self.numerators[places], self.denominator)

    def __add__(self, other: "Rationals") -> "Rationals":
        denominator = math.lcm(self.denominator, other.denominator)
        ours = self.numerators * (denominator // self.denominator)
        theirs = other.numerators * (denominator // other.denominator)
        return Rationals(ours + theirs, denominator)

    def __mul__(self, factor: int) -> "Rationals":
        return Rationals(self.numerators * factor, self.denominator)

    def fraction(self, place: int) -> Fraction:
        return Fraction(self.numerators[place], self.denominator)

    def as_doubles(self) -> Floats:
        return np.asarray(self.numerators / self.denominator, dtype=float)

    def with_one(self) -> "Rationals":
        """Append the constant 1, on which the last column of an affine map acts."""
        one = np.array([self.denominator], dtype=object)
        return Rationals(np.append(self.numerators, one), self.denominator)

    def placed(self, places: Ints, length: int) -> "Rationals":
        """Return a longer vector that has these entries at some places, and is 0 elsewhere."""
        numerators = np.zeros(length, dtype=object)
        numerators[places] = self.numerators
        return Rationals(numerators, self.denominator)

    def mapped_by(self, matrix: sp.sparray) -> "Rationals":
        """Return the product of a matrix of doubles with this vector."""
        terms = sp.coo_array(matrix)
        coefficients, scale = over_a_denominator(terms.data)
        sums = np.zeros(matrix.shape[0], dtype=object)
        np.add.at(sums, terms.row, coefficients * self.numerators[terms.col])
        return Rationals(sums, scale * self.denominator)
