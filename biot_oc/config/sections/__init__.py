"""The sections of a config, a file for each topic. Their descriptions also go into the JSON Schema."""
