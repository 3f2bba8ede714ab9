"""The CCSDS headers, with the standards' own field names.

The link layer reads these fields in bulk; its tests hold it equal to these layouts.
"""

from construct import BitsInteger, BitStruct, Default, Flag

# CCSDS 133.0-B, 4.1.3. `data_length` is the number of bytes after this header, less one.
PRIMARY_HEADER = BitStruct(
    "version" / Default(BitsInteger(3), 0),
    "type" / Default(BitsInteger(1), 0),
    "secondary_header" / Flag,
    "apid" / BitsInteger(11),
    "sequence_flags" / Default(BitsInteger(2), 3),
    "sequence_count" / BitsInteger(14),
    "data_length" / BitsInteger(16),
)

# CCSDS 732.0-B, 4.1.2
AOS_HEADER = BitStruct(
    "version" / Default(BitsInteger(2), 1),
    "spacecraft" / BitsInteger(8),
    "virtual_channel" / BitsInteger(6),
    "frame_count" / BitsInteger(24),
    "replay" / Default(Flag, False),
    "cycle_in_use" / Default(Flag, False),
    "spare" / Default(BitsInteger(2), 0),
    "frame_count_cycle" / Default(BitsInteger(4), 0),
)

# CCSDS 732.0-B, 4.1.4.2
M_PDU_HEADER = BitStruct(
    "spare" / Default(BitsInteger(5), 0),
    "first_header_pointer" / BitsInteger(11),
)

# CCSDS 132.0-B, 4.1.2
TM_HEADER = BitStruct(
    "version" / Default(BitsInteger(2), 0),
    "spacecraft" / BitsInteger(10),
    "virtual_channel" / BitsInteger(3),
    "ocf" / Default(Flag, False),
    "master_frame_count" / BitsInteger(8),
    "frame_count" / BitsInteger(8),
    "secondary_header" / Default(Flag, False),
    "synchronisation" / Default(Flag, False),
    "packet_order" / Default(Flag, False),
    "segment_length_id" / Default(BitsInteger(2), 3),
    "first_header_pointer" / BitsInteger(11),
)

PRIMARY_HEADER_BYTES = 6
FRAME_HEADER_BYTES = 6
MAX_PACKET_BYTES = PRIMARY_HEADER_BYTES + 65536
IDLE_APID = 0x7FF
IDLE_CHANNEL = 63  # AOS only
ONLY_IDLE_DATA = 0x7FE  # the two first header pointers that point nowhere
NO_PACKET_START = 0x7FF
