"""Traces the outlines of buildings, and regularises polygons."""
