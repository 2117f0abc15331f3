"""biot-oc"""
