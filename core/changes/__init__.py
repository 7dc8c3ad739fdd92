"""What has changed between a city model and a newer survey.

Its geometry is in metres, in the survey's CRS, and where the model has it: the survey's points are
moved back by the shift between the two.
"""
