# Four wells meet a seasonal demand with the least subsidence under a town.
#
# A vertical section, per metre across it, in metres, seconds and pascals. The values are illustrative.
# Rates are positive where they withdraw water, and negative where they inject it.

parameters:                   # constants that any formula below may use
  day: 86400

tables:
  demand: demand.csv          # columns t and value; here days, and m³ a day for each metre

mesh:                         # x runs along the ground, y upwards from 200 m below it
  shape: rectangle
  origin: [0, -200]
  size: [3000, 200]
  cells: [100, 20]

time: {end: 730 * day, steps: 48}

material:                     # clay, wherever no region says otherwise
  E: 3.0e+7                   # Young's modulus, Pa
  nu: 0.3                     # Poisson's ratio
  alpha: 1                    # the Biot-Willis coefficient
  s0: 2.0e-10                 # storage by the water's own compressibility, 1/Pa
  kappa: 1.0e-12              # hydraulic conductivity / (density × gravity), m²/(Pa s): 1e-8 m/s here

regions:
  aquifer:
    where: y > -150 and y < -70
    material: {E: 1.5e+8, nu: 0.25, kappa: [3.0e-9, 3.0e-10]}   # along x, along y

boundary:                     # what is not listed is free to move, and sealed
  solid:
    - {where: bottom, displacement: [0, 0]}
    - {where: [left, right], displacement: [0, free]}
  fluid:                      # p is the excess over the hydrostatic pressure
    - {where: top, pressure: 0}
    - {where: left, pressure: 0}                                # a river recharges this side

control:
  gamma: 1.0e+9               # the cost of pumping hard; the larger it is, the more evenly the wells share
  m_a: 0                      # no injection
  m_b: 2.2 / day              # each well's capacity, m³/s for each metre
  wells:
    river: {at: [450, -110], radius: 5}
    west: {at: [1100, -110], radius: 5}
    town: {at: [1700, -110], radius: 5}
    east: {at: [2600, -110], radius: 5}
  total: demand(t / day) / day

objective:
  displacement:               # keep the ground under the town at its level
    boundary: y > -1 and x > 1400 and x < 1900
    target: [free, 0]

output:
  probes:                     # recorded at every step, in probes.csv
    town hall: [1650, 0]
    aquifer: [1650, -110]
