"""The `biot-oc` command."""
