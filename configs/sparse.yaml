# Where do wells belong? A sparse control answers, by staying zero wherever it does little good.
#
# Two embankments are built on soft ground over a year. Injecting water into the sand beneath can hold
# the ground up. A vertical section in metres, seconds and pascals; the values are illustrative.
parameters:
  year: 365 * 86400
  load: 4.0e+4                # Pa, once an embankment is finished

mesh: {shape: rectangle, origin: [0, -60], size: [400, 60], cells: [80, 15]}
time: {end: year, steps: 12}
material: {E: 2.0e+7, nu: 0.3, s0: 2.0e-10, kappa: 1.0e-12}
regions:
  sand:
    where: y > -44 and y < -20
    material: {E: 4.0e+7, kappa: 1.0e-11}

boundary:
  solid:
    - {where: bottom, displacement: [0, 0]}
    - {where: [left, right], displacement: [0, free]}
    - {where: y > -1 and abs(x - 110) < 30, normal_load: load * t / year}
    - {where: y > -1 and abs(x - 290) < 20, normal_load: 0.8 * load * t / year}
  fluid:
    - {where: top, pressure: 0}

control:                      # m is a rate for each m³ of ground: positive withdraws, negative injects
  where: sand
  gamma: 5.0e+11
  sparsity: 2.5e+3            # the cost of each m³ moved; raise it for fewer and smaller patches
  m_a: -1.0e-9
  m_b: 0

objective:
  displacement: {boundary: top, target: [free, 0]}

output:
  probes:
    first embankment: [110, 0]
    second embankment: [290, 0]
