"""The report of a study, from the Dataset in results.nc."""
