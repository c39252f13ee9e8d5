"""The report of `fusedbench fit`, from the Dataset in fit.nc."""
