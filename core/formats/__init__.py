"""The files and tables that buildings are written to."""
