# The greatest yield whose limits also hold in soft clay, and in stiff clay over tighter sand.
parameters: {year: 31536000, E_clay: 20000000.0, k_sand: 2.0e-09}
scenarios:
  soft: {E_clay: 12000000.0}
  tight: {E_clay: 30000000.0, k_sand: 1.2e-09}
time: {end: 2 * year, steps: 24}
mesh:
  shape: rectangle
  origin: [0, -200]
  size: [2000, 200]
  cells: [40, 10]
material: {E: E_clay, nu: 0.3, alpha: 1, s0: 2.0e-10, kappa: 1.0e-12}
regions:
  sand:
    where: y > -160 and y < -80
    material:
      E: 150000000.0
      nu: 0.25
      kappa: [k_sand, k_sand / 10]
  west: {where: x > 300 and x < 350 and y > -140 and y < -100}
  centre: {where: x > 900 and x < 950 and y > -140 and y < -100}
  east: {where: x > 1500 and x < 1550 and y > -140 and y < -100}
boundary:
  solid:
  - where: bottom
    displacement: [0, 0]
  - where: [left, right]
    displacement: [0, free]
  fluid:
  - {where: top, pressure: 0}
  - where: left
    leakage: {conductance: 1.0e-11, pressure: 0}
control:
  m_a: 0
  m_b: 3.0e-05
  periods: 8
  wells:
    west: {where: west}
    centre: {where: centre}
    east: {where: east}
objective: {yield: 1}
limits:
  town: {of: subsidence, boundary: y > -1 and x > 800 and x < 1200, max: 0.25}
  pumps: {of: p, where: sand, min: -120000.0}
  river: {of: outflow, boundary: left, min: -1.2e-05}
output:
  probes:
    town: [1000, 0]
    sand: [1000, -120]
