# Mandel's slab between rigid plates: the pressure at the centre rises before it falls. For `simulate`.
#
# One quarter of the slab, under a mean load of 1, with the constants of MOOSE's test.
# The series gives a peak of p = 0.5057 near t = 0.015, and p = 0.29318 at t = 0.1.
tables:
  plate: mandel_plate.csv     # the series' displacement of the plate, which keeps it flat
mesh: {shape: rectangle, size: [1, 0.1], cells: [40, 2], cell_type: quadrilateral}
time: {end: 0.7, steps: 1400}
material: {lambda: 0.5, mu: 0.75, alpha: 0.6, s0: 0.2125, kappa: 1.5}

boundary:
  solid:
    - {where: left, displacement: [0, free]}            # the two planes of symmetry
    - {where: bottom, displacement: [free, 0]}
    - {where: top, displacement: [free, plate(t)]}
  fluid:
    - {where: right, pressure: 0}

output:
  probes:
    centre: [0, 0]
    edge: [1, 0.1]
  every: 20
