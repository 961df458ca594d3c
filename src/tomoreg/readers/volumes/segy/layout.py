"""Where the traces of a SEG-Y file lie, and the numbers in their headers and samples.

segyio 1.9 knows none of revision 2's further headers and trailers, so it only converts IBM's floats.
"""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError

_LABEL, _TEXT, _FILE_HEADER, _TRACE_HEADER = 128, 3200, 3600, 240  # lengths
_IBM = 1
_FORMATS = {_IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
_FORMATS |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
_EXTENSION = [b"SEG00001", "SEG00001".encode("cp500")]  # the name of the first further header
_END_OF_TEXT = [b"((seg:endtext))", b"((endtext))"]


@dataclass(frozen=True)
class Layout:
    data: np.ndarray  # the file's bytes
    order: str  # of those bytes: > or <
    starts: np.ndarray  # of each trace's header
    extras: np.ndarray  # each trace's further headers
    samples: np.ndarray

    def _read(self, offsets: np.ndarray, kind: str) -> np.ndarray:
        return self.data[offsets[:, None] + np.arange(int(kind[1]))].view(self.order + kind)[:, 0]

    def binary(self, byte: int, kind: str) -> float:
        return self._read(np.array([byte - 1]), kind).item()  # type: ignore[no-any-return]

    def since_2(self, byte: int, kind: str) -> float:
        """A field that revision 2 defines, or 0 in other files. Writers put the revision in either byte."""
        return self.binary(byte, kind) if self.data[3500:3502].max() == 2 else 0

    def field(self, byte: int, kind: str) -> np.ndarray:
        return self._read(self.starts + byte - 1, kind)

    def extended(self, byte: int, kind: str) -> np.ndarray:
        """A field of the first further header, which overrides the standard one unless it is 0."""
        values = np.zeros(len(self.starts), kind)
        starts = self.starts[self.extras > 0] + _TRACE_HEADER
        names = self.data[starts[:, None] + np.arange(232, 240)].view("S8")[:, 0]
        known = np.isin(names, _EXTENSION)
        values[self.extras > 0] = np.where(known, self._read(starts + byte - 1, kind), 0)
        return values

    @property
    def format(self) -> int:
        return int(self.binary(3225, "u2"))

    @property
    def sample_bytes(self) -> int:
        return int(_FORMATS[self.format][1])

    def traces(self, block: slice) -> np.ndarray:
        """The samples of a block of traces. Traces shorter than the longest are padded with NaN."""
        counts, longest, width = self.samples[block], int(self.samples.max()), self.sample_bytes
        firsts = self.starts[block] + _TRACE_HEADER * (1 + self.extras[block])
        raw = np.zeros((len(counts), longest * width), np.uint8)
        for row, first, length in zip(raw, firsts.tolist(), (counts * width).tolist(), strict=True):
            row[:length] = self.data[first : first + length]
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._decoded(raw).astype(np.float32)
        values[np.arange(longest) >= counts[:, None]] = np.nan
        return values

    def _decoded(self, raw: np.ndarray) -> np.ndarray:
        kind = _FORMATS[self.format]
        if self.format == _IBM:
            import segyio
            import segyio._segyio  # segyio.tools uses it without importing it

            return np.asarray(segyio.tools.native(raw.view(f"{self.order}u4").astype(">u4"), _IBM))
        if kind[1] != "3":
            return raw.view(self.order + kind)
        whole = raw.reshape(len(raw), -1, 3) @ (256 ** np.arange(3))[:: -1 if self.order == ">" else 1]
        return np.where(whole >= 2**23, whole - 2**24, whole) if kind == "i3" else whole


def _file_header(path: Path) -> Layout:
    data = np.asarray(np.memmap(path, np.uint8, "r"))
    if data[4:6].tobytes() == b"SY" and data[9:15].tobytes() in (b"RECORD", b"FIXREC"):
        data = data[_LABEL:]  # a tape's label
    if data[3296:3300].tobytes() == b"\2\1\4\3":
        raise InputError(f"{path}: has its bytes swapped in pairs, which is not read. Save it big-endian.")
    code, none = data[3224:3226].tobytes(), np.empty(0, int)
    for order, number in ((">", int.from_bytes(code, "big")), ("<", int.from_bytes(code, "little"))):
        if number in _FORMATS and len(data) >= _FILE_HEADER:
            return Layout(data, order, none, none, none)
    raise InputError(
        f"{path}: has no SEG-Y header with a known sample format. "
        "Save it again as SEG-Y with IEEE floats; for raw binary set `format: raw`."
    )


def _first_trace(head: Layout) -> int:
    if stated := head.since_2(3521, "u8"):
        return int(stated)
    if (count := int(head.binary(3505, "i2"))) >= 0:
        return _FILE_HEADER + count * _TEXT
    for end in range(_FILE_HEADER + _TEXT, len(head.data), _TEXT):  # the last text header has an end mark
        record = head.data[end - _TEXT : end].tobytes()
        for text in (record, record.decode("cp500").encode()):
            if any(mark in text.lower().replace(b" ", b"") for mark in _END_OF_TEXT):
                return end
    return _FILE_HEADER


def _further_headers(head: Layout) -> int:
    """The number of further trace headers. Revision 2.0 stores it in four bytes, and 2.1 in two."""
    short = int(head.since_2(3507, "u2"))
    return short if short or 1 in head.data[3500:3502] else int(head.since_2(3507, "u4"))


def _evenly(head: Layout, span: range, extras: int, samples: int) -> Layout | None:
    length = _TRACE_HEADER * (1 + extras) + samples * head.sample_bytes
    if not samples or not span or len(span) % length:
        return None
    starts = np.arange(span.start, span.stop, length)
    return replace(
        head, starts=starts, extras=np.full(len(starts), extras), samples=np.full(len(starts), samples)
    )


def _one_by_one(head: Layout, span: range, most_extras: int, usual: int) -> Layout | None:
    """Locate the traces one by one, taking each one's length from its own headers."""
    found, start, data = [], span.start, head.data.data

    def number(byte: int, kind: str) -> int:
        return int(struct.unpack_from(head.order + kind, data, start + byte - 1)[0])

    while start + _TRACE_HEADER * (1 + bool(most_extras)) <= span.stop:
        extras, samples = most_extras, number(115, "H") or usual
        if (
            most_extras
            and bytes(data[start + 2 * _TRACE_HEADER - 8 : start + 2 * _TRACE_HEADER]) in _EXTENSION
        ):
            extras = number(_TRACE_HEADER + 157, "H") or extras
            samples = number(_TRACE_HEADER + 137, "I") or samples
        found.append((start, extras, samples))
        start += _TRACE_HEADER * (1 + extras) + samples * head.sample_bytes
    if start != span.stop or not found:
        return None
    starts, extras, samples = np.array(found).T
    return replace(head, starts=starts, extras=extras, samples=samples) if samples.all() else None


def _traces(head: Layout, span: range, extras: int, samples: int) -> Layout | None:
    even = _evenly(head, span, extras, samples)
    if even is not None and not np.ptp(even.field(115, "u2")) and not np.ptp(even.extended(157, "u2")):
        return even
    return _one_by_one(head, span, extras, samples) or even


def read_layout(path: Path) -> Layout:
    head = _file_header(path)
    samples = int(head.since_2(3269, "u4") or head.binary(3221, "u2") or head.binary(3269, "u4"))
    start, extras = _first_trace(head), _further_headers(head)
    length = _TRACE_HEADER * (1 + extras) + samples * head.sample_bytes
    trailers, announced = int(head.since_2(3529, "i4")), int(head.since_2(3513, "u8"))
    end = len(head.data) - _TEXT * max(trailers, 0)
    if trailers < 0 and announced:  # their number is not known
        end = min(end, start + announced * length)
    found = _traces(head, range(start, end), extras, samples)
    # Writers leave rubbish in the fields that they do not know.
    for first in dict.fromkeys([_FILE_HEADER + _TEXT * max(int(head.binary(3505, "i2")), 0), _FILE_HEADER]):
        if found is None and (plain := _evenly(head, range(first, len(head.data)), 0, samples)):
            found = plain if (plain.field(115, "u2") == samples).all() else None
    if found is None:
        raise InputError(
            f"{path}: its headers announce traces of {samples} samples, which take {length:,} bytes each, "
            f"but {max(end - start, 0):,} bytes are left for them. It is cut short or its headers are wrong; "
            "copy or save it again."
        )
    if len(found.starts) < announced < 2**32:
        raise InputError(
            f"{path}: is cut short: it announces {announced} traces, and holds {len(found.starts)}. "
            "Copy or save it again."
        )
    return found
