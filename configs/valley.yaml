# A layered site: how much may three wells pump, without sinking a town or drying their pumps?
#
# The values are illustrative. Rates are positive where they withdraw water.

units: {length: m, time: day, pressure: kPa}      # of bare numbers and of all results
time: {start: 2027-01-01, end: 2031-01-01, steps: quarterly}

# Conductivity and specific storage. The example pumping-test fits them to readings.
parameters: {K_sand: 20 m/day, Ss_sand: 4.0e-5, K_clay: 1 mm/day, Ss_clay: 5.0e-4}

mesh:
  shape: layers                                   # the cells refine themselves, to a mesh.accuracy of 2 %
  origin: [0, -6 km]                              # x runs east from a river
  size: [12 km, 12 km]
  top: 12 + x / 1000                              # the ground's level
  layers:                                         # from the top down
    clay: {bottom: -15, material: {conductivity: K_clay, specific_storage: Ss_clay, nu: 0.35}}
    sand: {thickness: 45, material: {conductivity: [K_sand, K_sand, K_sand / 5], specific_storage: Ss_sand, nu: 0.25}}

boundary:
  fluid:                                          # what is not listed is sealed
    - {where: top, pressure: 0}                   # ditches hold the water table
    - {where: left, pressure: 0}                  # the river

loads:                                            # a neighbour, whose pumping is not ours to choose
  wells: {farm: {at: [4200, -1800], screen: sand, radius: 15 cm}}
  rates: valley-pumping.csv

control:
  wells: valley-wells.csv                         # places, screens and capacities
  m_a: 0                                          # no injection
  periods: yearly                                 # each rate may change once a year

objective: {yield: 1}                             # as much water as the limits allow

limits:                                           # each holds at every node and step that it names
  town: {of: subsidence, boundary: top and abs(x - 3000) < 600 and abs(y - 500) < 600, max: 15 mm}
  pumps: {of: drawdown, wells: [meadow, mill, station], max: 7 m}
  river: {of: outflow, boundary: left, min: -4500 m3/day}      # the most that the river may lose

output:
  probes: {church: [3000, 500, 15]}
  fields: vertices                                # enough for the maps; `none` stores far less
