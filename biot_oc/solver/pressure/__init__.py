"""A stand-in for H in tight ground, where no small basis will do: the pressure alone, on its own sparse matrices."""
