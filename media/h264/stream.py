"""An H.264 stream's NAL units (7.3.1), and where its frames begin."""

from contextlib import suppress

from renorm.host.errors import InputError
from renorm.media.engine.machine import Syntax
from renorm.media.errors import Damaged
from renorm.media.h264 import parameter_sets, state
from renorm.media.h264.contexts import initial_states
from renorm.media.h264.parameter_sets import Pps, Sps
from renorm.media.h264.slice_data import slice_data
from renorm.media.h264.slice_header import IDR, Header, slice_header
from renorm.media.job import Job
from renorm.media.video.bits import Bits
from renorm.media.video.nal import Nal
from renorm.media.video.parameter_sets import ParameterSets
from renorm.media.video.slices import PARAMS, Extent, Slice, Stream, coded_back

_NON_IDR, _PARTITION_A, SPS, _PPS = 1, 2, 7, 8
_OTHER_LAYERS = (19, 20, 21)  # auxiliary pictures, SVC, MVC and depth


class H264Stream(Stream):
    SYNTAX = Syntax("H.264", PARAMS, state.Slice, slice_data)
    UNIT = "macroblock"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._sps = ParameterSets[Sps]("sequence")
        self._pps = ParameterSets[Pps]("picture")
        self._header: Header | None = None
        self._awaits_field = self._old_x264 = False

    def is_slice(self, nal: Nal) -> bool:
        kind = nal.data[0] & 31
        with suppress(Damaged):  # the slices that need the set will tell
            if kind == SPS:
                self._sps.put(parameter_sets.sps_id(Bits(nal.rbsp())), nal.rbsp())
            elif kind == _PPS:
                self._pps.put(parameter_sets.pps_id(Bits(nal.rbsp())), nal.rbsp())
        if kind in _OTHER_LAYERS:
            self.note_other_layer()
        return kind in (_NON_IDR, _PARTITION_A, IDR)

    def _parameter_sets(self, pps_id: int) -> tuple[Sps, Pps]:
        pps = self._pps.get(pps_id, parameter_sets.pic_parameter_set)
        return self._sps.get(pps.sps_id, parameter_sets.seq_parameter_set), pps

    def read_header(self, nal: Nal) -> bool:
        bits, last = Bits(nal.rbsp()), self._header
        header = self._header = slice_header(bits, self._parameter_sets)
        self._data = bits.rest()
        restarts = header.first_mb == 0 and not header.sps.separate_colour_planes
        if last and header.picture == last.picture and not restarts:
            return False
        is_second_field = bool(
            last
            and self._awaits_field
            and header.field_pic
            and (header.frame_num, header.bottom_field) == (last.frame_num, not last.bottom_field)
        )
        self._awaits_field = header.field_pic and not is_second_field
        return not is_second_field

    def read_data(self) -> Slice:
        header = self._header
        assert header
        try:
            return self._parse(header, self._old_x264)
        except InputError as error:
            if header.sps.chroma_array_type != 3 or not header.pps.transform_8x8_mode:
                raise
            # Only an SEI message, which may be gone, says who wrote the stream. The checks tell.
            try:
                parsed = self._parse(header, not self._old_x264)
            except InputError:
                raise error from None
            self._old_x264 = not self._old_x264
            return parsed

    def _parse(self, header: Header, old_x264: bool) -> Slice:
        machine = self.machines.next(len(self._data))
        machine.begin()
        machine.set(header=header, old_x264=old_x264)
        machine.set(address=header.first_mb, ended=0, last_qp_delta=0)
        machine.load(initial_states(header.context_column, header.qp))
        machine.start(self._data)
        while not machine.state.ended:
            machine.run()
        extent = Extent(header.first_mb, int(machine.state.address), header.picture_size)
        piece = coded_back(machine, self._data)
        return Slice(piece, None if header.sps.separate_colour_planes else extent)
