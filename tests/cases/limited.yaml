# A tracked demand with prices, a given well, and limits with per, between and during.
parameters: {year: 31536000, E_clay: 20000000.0, k_sand: 2.0e-09}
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
loads:
  wells:
    farm: {where: x > 1800 and x < 1850 and y > -140 and y < -100, rate: 1.0e-5 * sin(pi * t / year)^2}
control:
  gamma: 1000000000.0
  m_a: -1.0e-05
  m_b: 4.0e-05
  wells:
    west: {where: west}
    centre: {where: centre}
    east: {where: east, price: 20000.0}
  total: 3.0e-5 * (1 - 0.4 * cos(2 * pi * t / year))
objective:
  displacement:
    boundary: y > -1 and x > 800 and x < 1200
    target: [free, 0]
limits:
  licence:
    of: volume
    wells: [west]
    per: year
    max: 1100
  bridge:
    of: u_y
    between:
    - [300, 0]
    - [700, 0]
    min: -0.02
    max: 0.028
  summer:
    of: p
    at: [1525, -120]
    min: -80000.0
    during: t > 1.3 * year and t < 1.8 * year
output:
  probes:
    town: [1000, 0]
    sand: [1000, -120]
