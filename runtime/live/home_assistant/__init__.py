"""Shows a run's devices in Home Assistant, through its MQTT discovery."""

from wattville.runtime.live.home_assistant.announcer import HomeAssistant

__all__ = ["HomeAssistant"]
