"""An HEVC stream's NAL units (7.3.1)."""

from contextlib import suppress

from renorm.media.engine.machine import Syntax
from renorm.media.errors import Damaged, Unconfigured
from renorm.media.hevc import parameter_sets, state
from renorm.media.hevc.coding_tree import coding_tree_units
from renorm.media.hevc.parameter_sets import Pps, Sps
from renorm.media.hevc.slice_data import SliceData
from renorm.media.hevc.slice_header import slice_segment_header
from renorm.media.job import Job
from renorm.media.video.bits import Bits
from renorm.media.video.nal import Nal
from renorm.media.video.parameter_sets import ParameterSets
from renorm.media.video.slices import PARAMS, Slice, Stream, coded_back

SPS, _PPS = 33, 34
_SLICES = (*range(10), *range(16, 22))


class HevcStream(Stream):
    SYNTAX = Syntax("HEVC", PARAMS, state.Slice, coding_tree_units)
    UNIT = "coding tree unit"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._sps = ParameterSets[Sps]("sequence")
        self._pps = ParameterSets[Pps]("picture")
        self._open: SliceData | None = None  # the slice that a dependent segment may go on with

    def is_slice(self, nal: Nal) -> bool:
        kind, layer = nal.data[0] >> 1 & 63, int.from_bytes(nal.data[:2].ljust(2, b"\0")) >> 3 & 63
        if layer:
            self.note_other_layer()
            return False
        with suppress(Damaged):  # the slices that need the set will tell
            if kind == SPS:
                self._sps.put(parameter_sets.sps_head(Bits(nal.rbsp()))[0], nal.rbsp())
            elif kind == _PPS:
                self._pps.put(parameter_sets.pps_head(Bits(nal.rbsp()))[0], nal.rbsp())
        return kind in _SLICES

    def _parameter_sets(self, pps_id: int) -> tuple[Sps, Pps]:
        _, sps_id = parameter_sets.pps_head(self._pps.bits(pps_id))
        sps = self._sps.get(sps_id, parameter_sets.seq_parameter_set)
        return sps, self._pps.get(pps_id, parameter_sets.pic_parameter_set, sps)

    def read_header(self, nal: Nal) -> bool:
        self._previous, self._open = self._open, None
        bits = Bits(nal.rbsp())
        self._segment = slice_segment_header(bits, self._parameter_sets)
        self._data = bits.rest()
        return self._segment.is_first

    def read_data(self) -> Slice:
        _, address, header = self._segment
        if header:
            slice_data = SliceData(self.machines.next(len(self._data)), header, address)
        elif self._previous:
            slice_data = self._previous
        else:
            raise Unconfigured("it depends on a segment that is missing or was left out")
        extent = slice_data.segment(address, self._data)
        piece = coded_back(slice_data.machine, self._data)
        self._open = slice_data
        return Slice(piece, extent)
