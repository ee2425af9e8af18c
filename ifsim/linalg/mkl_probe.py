"""Solves one equation with PARDISO, as a program of its own: a broken MKL ends the process that calls it."""

import ctypes
import sys


def _solve(path: str) -> None:
    def integers(*values: int) -> ctypes.Array:
        return (ctypes.c_int32 * len(values))(*values)

    matrix, load, solution = ((ctypes.c_double * 1)(value) for value in (4, 2, 0))
    memory, options, error = (ctypes.c_int64 * 64)(), integers(*[0] * 64), integers(0)
    one, positive_definite, all_phases, quiet = map(integers, (1, 2, 13, 0))
    system = (one, matrix, integers(1, 2), one)
    ctypes.CDLL(path).pardiso(
        memory,
        one,
        one,
        positive_definite,
        all_phases,
        *system,
        integers(0),
        one,
        options,
        quiet,
        load,
        solution,
        error,
    )
    if error[0] or solution[0] != 0.5:
        sys.exit(f"it gives a wrong solution, with error {error[0]}")


if __name__ == "__main__":
    try:
        _solve(sys.argv[1])
    except (OSError, AttributeError) as failure:
        sys.exit(str(failure))
