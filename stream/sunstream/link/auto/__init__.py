"""Working a link out from its bytes.

Start with `search`, which takes a sample through these steps. `holding` does that for a stream.

    framing, periods   where frames might start: after the standard marker, or where headers repeat
    candidates         the profiles that such frames might have, from their `codes` and `zones`
    trial              each candidate, judged by decoding with it
    chains             or else the sample as packets with no frames

Where no link is found, `formats`, `failures` and `advice` say why.
"""
