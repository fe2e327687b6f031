"""Timelines in the application: reading them, running them, and scoring the run."""
