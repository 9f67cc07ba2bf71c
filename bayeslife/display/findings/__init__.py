"""What a report and the command line say of a fit, each part as sections for a reader and as a record."""
