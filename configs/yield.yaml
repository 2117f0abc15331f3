# Safe yield: how much can four wells pump within a permit's limits?
#
# A vertical section, per metre across it. The values are illustrative.
# Rates are positive where they withdraw water.

units: {length: m, time: s, pressure: Pa}
parameters:
  day: 86400
  year: 365 * day

mesh: {shape: rectangle, origin: [0, -200], size: [3000, 200], cells: [100, 20]}
time: {end: 3 * year, steps: 36}
water: {weight: 9810}         # N/m³; it turns pressure into drawdown

material: {E: 3.0e+7, nu: 0.3, s0: 2.0e-10, kappa: 1.0e-12}      # clay
regions:
  aquifer:
    where: y > -150 and y < -70
    material: {E: 1.5e+8, nu: 0.25, kappa: [3.0e-9, 3.0e-10]}

boundary:
  solid:
    - {where: bottom, displacement: [0, 0]}
    - {where: [left, right], displacement: [0, free]}
  fluid:
    - {where: [top, left], pressure: 0}                          # a river lies on the left

loads:
  wells:                      # a neighbour, whose pumping is not ours to choose
    farm: {at: [2900, -110], radius: 5, rate: 0.3 / day * sin(pi * t / year)^2}

control:
  m_a: 0                      # no injection
  m_b: 1.5 / day              # each well's capacity, m³/s for each metre
  periods: 6                  # the rates may change twice a year
  wells:
    river: {at: [450, -110], radius: 5}
    west: {at: [1100, -110], radius: 5}
    town: {at: [1700, -110], radius: 5}
    east: {at: [2500, -110], radius: 5}

objective: {yield: 1}         # as much water as the limits allow

limits:                       # each holds at every node and step that it names
  town: {of: subsidence, boundary: y > -1 and x > 1400 and x < 1900, max: 0.1}
  pumps: {of: drawdown, where: aquifer, max: 9}
  river: {of: outflow, boundary: left, min: -1 / day}            # the most that the river may lose

output:
  probes: {town hall: [1650, 0]}
