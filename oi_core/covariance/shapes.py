"""How a term's correlation falls with distance. `kernel.algebra.correlation` has the formulas."""

from enum import IntEnum


class Shape(IntEnum):
    """The compiled kernel knows a shape by its number."""

    GAUSSIAN = 0
    EXPONENTIAL = 1  # its fields have no gradient, so no wind may follow them


# In lengths: beyond this, the correlation is under 1e-9.
REACH = {Shape.GAUSSIAN: 6.5, Shape.EXPONENTIAL: 21.0}
# In lengths: the finest detail of an increment. What is finer may be interpolated.
DETAIL = {Shape.GAUSSIAN: 1.0, Shape.EXPONENTIAL: 0.01}
