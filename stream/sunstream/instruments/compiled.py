"""All that we use of construct's private parts. tests/test_private_parts.py fails when it moves.

Overriding `_parse`, `_sizeof` or `_decode` in a subclass is how construct is meant to be extended.
"""

import construct


def uncompiled(layout: construct.Construct) -> construct.Construct:
    """What a compiled layout was made from, whose fields can be listed. Any other layout stays as it is."""
    if isinstance(layout, construct.Compiled):
        return layout.defersubcon
    return layout
