"""Where a classic netCDF file's data ends. The library would read zeros past the end of a cut one.

After the NetCDF Classic and 64-bit Offset Format specification, and its CDF-5 extension.
"""

import math
import os
from typing import BinaryIO

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, os.fstat(file.fileno()).st_size
        version = file.read(4)[3]
        self.count_bytes, self.offset_bytes = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def number(self, width: int = 0) -> int:
        data = self.file.read(width := width or self.count_bytes)
        if len(data) < width:
            raise EOFError("it ends in its header")
        return int.from_bytes(data)

    def skip(self, length: int) -> None:
        self.file.seek(min(self.file.tell() + length + -length % 4, self.size))

    def items(self) -> range:
        """Of a list. Each begins with its name."""
        self.number(4)
        return range(self.number())

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip(self.number())
            self.skip(_TYPE_BYTES[self.number(4)] * self.number())


def count_records(file: BinaryIO) -> int:
    """Raises if the file is shorter than its header says. A streamed file does not say."""
    header, lengths = _Header(file), []
    records = header.number()
    for _ in header.items():
        header.skip(header.number())
        lengths.append(header.number())
    header.skip_attributes()
    end, in_records = 0, []
    for _ in header.items():
        header.skip(header.number())
        shape = [lengths[header.number()] for _ in range(min(header.number(), 1024))]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.number()
        begin = header.number(header.offset_bytes)
        if shape[:1] == [0]:
            in_records.append((begin, size))
        else:
            end = max(end, begin + size)
    if in_records:
        # Each variable's part of a record is padded to four bytes, unless it is the only one.
        stride = sum(size + -size % 4 * (len(in_records) > 1) for _, size in in_records)
        first_end = max(begin + size for begin, size in in_records)
        if records == 256**header.count_bytes - 1:
            records = max((header.size - first_end) // stride + 1, 0)
        end = max(end, first_end + (records - 1) * stride if records else 0)
    if end > header.size:
        raise EOFError(f"it has {header.size:,} of {end:,} bytes")
    return records
