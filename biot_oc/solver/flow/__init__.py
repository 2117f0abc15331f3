"""Flow and the solid apart: a cheap model of a site, for one rank."""
