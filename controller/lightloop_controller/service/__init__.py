"""The controller as a long-lived service, which loses nothing that it has acknowledged."""
