"""Tables from frames and files, whatever they are about.

``frames`` and ``files`` give a ``Table``, with its header found and its row of units set aside. ``totals`` removes its
subtotals, and ``numerals`` and ``dates`` read its columns. A reader of one kind of data adds only the roles of the
columns, as the package above does for life data.
"""
