"""From the record of a fit, through the store, to the Dataset in an output folder."""
