"""Running a job for each of many series."""
