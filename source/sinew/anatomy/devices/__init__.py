"""Worn devices: rigid bodies and joints of plain USD physics, attached to bones. See docs/devices.md."""
