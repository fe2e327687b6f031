"""What the controller and the simulator both speak. Internal: import from `lightloop`."""
