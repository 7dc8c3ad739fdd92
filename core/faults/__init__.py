"""Finds the modelling errors of buildings with a random forest (after Ennafii et al. 2019)."""
