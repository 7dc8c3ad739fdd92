"""Roofs whose plan a person drew. The points give each face its plane."""
