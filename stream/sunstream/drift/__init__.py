"""A series to its episodes of drift. No I/O, no clock and no async.

Start with `detector`, which runs these stages in order:

    samples     points, thinned to at most one sample an hour, and one a day
    scales      the latest samples against earlier ones, over spans from hours to weeks
    thresholds  how large each such change has been in the series' own past
    noise       how much the series moves from one sample to the next
    judge       one scale's changes, each beside the threshold that those two measures give
    episodes    where a change passes its threshold, and where that ends

Whatever is worked out for a time depends on the points up to that time alone, and on a bounded span of them.
So each stage can drop its rows from an edit on and work them out again, and any order of edits gives the same
rows, to the last bit.
"""
