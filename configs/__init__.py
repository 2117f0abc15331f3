"""Example configs, which `biot-oc init` writes."""
