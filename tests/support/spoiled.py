"""Faults to plant in the bit-serial references."""


def replaced(table, index, value):
    return (*table[:index], value, *table[index + 1 :])


def with_stale_reads(reference, rows, distance, writer):
    """The bytes if a bin misses the write that an operation `writer` made `distance` before."""
    log = []  # (operation, context, its state before)

    def feed(encoder):
        for op, ctx, value in rows:
            before = encoder.contexts.get(ctx)
            earlier = log[-distance] if len(log) >= distance else (None, None, None)
            since = [entry[1] for entry in log[len(log) - distance + 1 :]]
            if op == 0 and earlier[:2] == (writer, ctx) and earlier[2] and ctx not in since:
                encoder.contexts[ctx] = earlier[2]
            log.append((op, ctx if op < 2 else None, before))
            yield op, ctx, value

    class Stale(reference):
        def __init__(self):
            super().__init__(feed(self))

    return Stale().data
