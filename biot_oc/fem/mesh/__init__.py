"""From a config's mesh section to a distributed mesh with its groups."""
