"""Reads what other devices announce to Home Assistant through its MQTT discovery."""
