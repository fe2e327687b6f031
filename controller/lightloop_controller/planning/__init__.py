"""Routing, format and spectrum assignment."""
