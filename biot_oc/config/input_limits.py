"""Limits on input. Anything past one is refused before it costs time or memory."""

CONFIG_BYTES = 2 * 2**20
TABLE_BYTES = 64 * 2**20
TABLE_ROWS = 1_000_000
WORKBOOK_BYTES = 32 * 2**20
WORKBOOK_UNPACKED_BYTES = 256 * 2**20
WORKBOOK_CELLS = 2_000_000
MESH_BYTES = 4 * 2**30
YAML_DEPTH = 30
YAML_VALUES = 50_000  # after aliases are expanded
FORMULA_LENGTH = 20_000
FORMULA_TOTAL_LENGTH = 1_000_000  # of all formulas, after aliases are expanded
FORMULA_DEPTH = 60
STEPS = 10_000_000
REFINEMENTS = 15
DEGREE = 8
LAYERS = 100
SCENARIOS = 1000
WELLS = 2000
