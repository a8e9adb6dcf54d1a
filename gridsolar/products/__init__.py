"""What leaves gridsolar: exported files, reports and pages."""
