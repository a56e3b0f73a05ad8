"""The wire format, which sockets and tap files share.

Version 1 is little-endian. A message has at most 256 MiB, and its header 4 MiB. In the header's
tree, None, booleans, 64-bit integers, floats and strings stand for themselves. The other nodes are

    ["array", dtype, shape]   ["scalar", dtype]   ["bytes", length]   ["complex", real, imag]
    ["list", items]   ["tuple", items]   ["dict", pairs]   ["record", class name, fields]

where a dtype is a NumPy string such as `<c8`. The buffers follow in C order, in the order of the
tree. A record is a dataclass. It is rebuilt through its constructor, which checks its shapes, and
only if the reader's own port annotations lead to that class.
"""
