"""The keys of a table that take a file, a list of names, or one name. An override gives each as it is typed."""

FILE_KEYS = ("path", "samples", "variables_file", "variables_table")
LIST_KEYS = ("group", "variables", "ignore", "classes", "missing_codes", "covariates", "categorical", "sizes")
NAME_KEYS = (
    *("id", "sheet", "samples_sheet", "decimal", "subject", "subject_separator", "variables_sheet", "time"),
    *("names_from", "values_from", "label_by", "colour_by"),
)
