"""Small linear algebra for compiled code, where a call to LAPACK costs more than it saves."""

import numpy as np

from service.series.arrays import Floats


def dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


def solve_positive(matrix: Floats, vector: Floats) -> Floats:
    """Solves a symmetric, positive definite system by elimination.

    It reads the upper triangle only, and overwrites both arguments.
    """
    size = len(vector)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = matrix[pivot, row] / matrix[pivot, pivot]
            for column in range(row, size):
                matrix[row, column] -= factor * matrix[pivot, column]
            vector[row] -= factor * vector[pivot]
    solution = np.empty(size)
    for row in range(size - 1, -1, -1):
        known = dot(matrix[row, row + 1 : size], solution[row + 1 :])
        solution[row] = (vector[row] - known) / matrix[row, row]
    return solution
