"""The contract: construct layouts, and the types of what each topic holds."""
