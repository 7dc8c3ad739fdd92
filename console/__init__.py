"""What the command line needs and QGIS has of its own: layers, rasters and a progress bar."""
