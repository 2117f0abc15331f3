"""From YAML to frozen models, and the formula language. Nothing here needs DOLFINx."""
