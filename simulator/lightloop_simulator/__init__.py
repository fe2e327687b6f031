"""The emulated network: the only place that knows its true state. Internal."""
