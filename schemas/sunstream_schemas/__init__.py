"""The contract: construct layouts, and the types of what each topic holds.

The names here are public; docs/python-api.md describes them. The modules behind them may change.
"""

from sunstream_schemas.fields import CdsTime, CucTime, Words
from sunstream_schemas.messages import ColdSpace, Message, Sdrdm, SelfTest, Solar
from sunstream_schemas.products import Alert, Cavity, Diffuser, Product, Reject, Tsi, TsiDaily
from sunstream_schemas.record import Record

__all__ = [
    "Alert",
    "Cavity",
    "CdsTime",
    "ColdSpace",
    "CucTime",
    "Diffuser",
    "Message",
    "Product",
    "Record",
    "Reject",
    "Sdrdm",
    "SelfTest",
    "Solar",
    "Tsi",
    "TsiDaily",
    "Words",
]
