"""Stored results as files: GeoTIFFs, tables, the report, a QGIS project."""
