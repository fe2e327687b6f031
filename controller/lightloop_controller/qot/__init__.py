"""Models of transmission quality, learned from the monitors."""
