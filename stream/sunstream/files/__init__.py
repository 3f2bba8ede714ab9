"""Files that people type or save. Each gives the clean file's result, or an error with file, line and cause."""
