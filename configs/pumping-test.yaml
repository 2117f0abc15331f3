# A pumping test with synthetic readings: what are the conductivity and the storage of the valley's sand and clay?
#
# The readings are no field data. They were simulated on a finer mesh with K_sand = 17 m/day, Ss_sand = 4.6e-5 /m,
# K_clay = 1.3 mm/day and Ss_clay = 5.6e-4 /m, and noise of the size of each `error` was added.

units: {length: m, time: day, pressure: kPa}
time: {end: 30, steps: 20, growth: 1.45, order: 2}  # short steps first, while the drawdown changes fast

parameters: {K_sand: 100 m/day, Ss_sand: 1.0e-5, K_clay: 1 cm/day, Ss_clay: 1.0e-4}   # a poor first guess

mesh:
  shape: layers
  axisymmetric: true                                # around the one well: a point is [radius, level]
  size: [6 km]
  top: 13
  resolution: 0.5                                   # wider cells than by default, which is enough here
  layers:
    clay: {bottom: -15, material: {conductivity: K_clay, specific_storage: Ss_clay, nu: 0.35}}
    sand: {thickness: 45, material: {conductivity: [K_sand, K_sand / 5], specific_storage: Ss_sand, nu: 0.25}}

boundary:
  fluid: [{where: [top, right], pressure: 0}]

loads:
  wells: {test: {at: [0], screen: sand, radius: 25 cm, rate: 3000}}

fit:
  parameters:                                       # the ranges that are searched
    K_sand: [1, 300]
    Ss_sand: [1.0e-6, 1.0e-3]
    K_clay: [0.01 mm/day, 10 cm/day]
    Ss_clay: [1.0e-5, 1.0e-2]
  observations:                                     # each reads the column of its own name
    near: {of: drawdown, at: [30, -35], file: pumping-test-synthetic.csv, error: 2 cm}
    far: {of: drawdown, at: [250, -35], file: pumping-test-synthetic.csv, error: 2 cm}
    in-clay: {of: drawdown, at: [30, -11], file: pumping-test-synthetic.csv, error: 2 cm}
    benchmark: {of: subsidence, at: [30, 13], file: pumping-test-synthetic.csv, error: 0.3 mm}

output: {fields: vertices}                          # what `simulate` stores; enough for the maps
