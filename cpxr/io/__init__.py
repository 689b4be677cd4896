"""Files in and out: tables, dates and NetCDF."""
