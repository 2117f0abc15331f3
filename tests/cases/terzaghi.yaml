# Terzaghi's column on 40 cells.
mesh:
  shape: rectangle
  size: [1, 10]
  cells: [1, 40]
time: {end: 2, steps: 400}
material: {E: 7.2, nu: 0.2, alpha: 0.6, s0: 0.0625, kappa: 1.5}
boundary:
  solid:
  - where: [left, right]
    displacement: [0, free]
  - where: bottom
    displacement: [0, 0]
  - where: top
    traction: [0, -1]
  fluid:
  - {where: top, pressure: 0}
output:
  probes:
    base: [0.5, 0]
    surface: [0.5, 10]
