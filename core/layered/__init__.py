"""Towers, spires and domes, modelled in slices by height (after Kulawiak 2022)."""
