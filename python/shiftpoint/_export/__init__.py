"""Results for other programs: records, genome formats, HTML and xarray."""
