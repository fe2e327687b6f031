"""Recording telemetry, and replaying it: our own traces, and other people's tables."""
