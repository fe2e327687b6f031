"""Lightloop."""
