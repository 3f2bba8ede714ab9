"""Files that people type or save. Each gives the clean result, or an error with file, line and cause."""
