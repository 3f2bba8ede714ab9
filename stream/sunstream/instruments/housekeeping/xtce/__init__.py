"""XTCE (CCSDS 660.0-B): read with space_packet_parser, and decoded in bulk with numpy.

Start with `definition`. A file becomes plain data once, and that data then decodes each batch of packets.

    document, references                  the file as XML elements, each with one name
    containers                            which of its containers an APID's packets can match
    entries                               a container's entries as fields, each at its offset
    parameter_types, compounds, criteria  a field's type, and the conditions on it
    model                                 the plain data that those make
    reading, numbers                      that data and a batch of packets to values
"""
