"""Redraws a plan with as few corners as its points need, one small change after another."""
