"""The kinds of record. A topic's name is a prefix and then its kind."""

SCHEMA_VERSION = 1

MESSAGE_KINDS = ("selftest", "solar", "coldspace", "sdrdm")
PRODUCT_KINDS = ("tsi", "tsi-daily", "cavity", "diffuser", "alerts")
KINDS = (*MESSAGE_KINDS, *PRODUCT_KINDS, "rejects")
