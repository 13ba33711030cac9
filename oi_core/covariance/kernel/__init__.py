"""The compiled covariances of mass and wind on the sphere.

`algebra` states them for two places. `matrices` and `sums` are the loops around it, laid out so
that the innermost one runs along contiguous arrays and the compiler can vectorise it.
"""
