"""Gathers the inputs of a job, cuts it into tasks of bounded memory, and keeps their results."""
