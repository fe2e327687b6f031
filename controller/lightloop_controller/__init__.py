"""Monitoring, QoT, planning and deployment, knowing what an operator knows. Internal."""
