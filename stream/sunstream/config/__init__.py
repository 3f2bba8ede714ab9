"""The station file and its tables, validated."""
