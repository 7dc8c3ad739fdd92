"""Eaves, parapets, floors and openings: measured, described as XBML elements, and built."""
