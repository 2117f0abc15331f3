# Terzaghi's column: a load squeezes water out of a confined layer. For `simulate`.
#
# The series gives p = 0.445585 at the base at t = 2. The constants are those of MOOSE's test.
mesh: {shape: rectangle, size: [1, 10], cells: [1, 80]}
time: {end: 2, steps: 400}
material: {lambda: 2, mu: 3, alpha: 0.6, s0: 0.0625, kappa: 1.5}

boundary:
  solid:
    - {where: bottom, displacement: [0, 0]}
    - {where: [left, right], displacement: [0, free]}   # rollers
    - {where: top, normal_load: 1}                      # presses down from t = 0 on
  fluid:                                                # the rest is sealed
    - {where: top, pressure: 0}

output:
  probes:
    base: [0.5, 0]
    surface: [0.5, 10]
  every: 10                                             # thins only what ParaView shows
