"""Parse R's serialisation with rdata, and step over the objects that it does not know."""

import re
from functools import partial
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType, parse_data

from cpxr.read import limits

_RAW, _BASE_NAMESPACE, _UNBOUND = 24, 250, 252
_HAS_ATTRIBUTES = 1 << 9


def parse(data: bytes) -> RObject:
    expanders: Any = {
        **DEFAULT_ALTREP_MAP,
        b"compact_intseq": partial(_sequence, RObjectType.INT),
        b"compact_realseq": partial(_sequence, RObjectType.REAL),
    }
    extension = ".rda" if data.startswith(b"RD") else ".rds"  # rdata warns of any other
    try:
        return parse_data(data, altrep_constructor_dict=expanders, extension=extension).object
    except (NotImplementedError, ValueError):
        if not (header := re.match(rb"(RDX\d\n)?X\n", data)):
            raise
        return _parse_leniently(memoryview(data)[header.end() :], expanders)


def _sequence(kind: RObjectType, state: RObject) -> tuple[RObjectInfo, Any]:
    """R stores 1:1e9 in a few bytes. rdata would expand any size, and cuts a falling one short."""
    length, start, step = state.value
    limits.check_cells(int(length), 1)
    values = start + step * np.arange(int(length))
    values = values.astype(np.int32) if kind == RObjectType.INT else values
    return RObjectInfo(kind, False, False, False, 0, 0), values


def _parse_leniently(data: memoryview, expanders: Any) -> RObject:
    """Only a second resort, since it rests on a private class of rdata."""
    from rdata.parser._xdr import ParserXDR

    class Lenient(ParserXDR):
        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> RObject:
            start = self.file.tell()
            flags = self.parse_int()
            if info_int or flags & 0xFF not in (_RAW, _BASE_NAMESPACE, _UNBOUND):
                self.file.seek(start)
                return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
            if flags & 0xFF == _RAW:
                self.parse_string(self.parse_int())
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(reference_list, bytecode_rep_list)
            return RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)

    parser = Lenient(data, expand_altrep=True, altrep_constructor_dict=expanders)
    top = parser.parse_all().object
    parser.check_complete()
    return top
