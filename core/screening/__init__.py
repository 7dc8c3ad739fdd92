"""Weighs the points of a footprint before it is modelled: what is its roof, and what is not."""
