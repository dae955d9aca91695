"""Decoding VVC, whose offset and endings are CABAC's."""

from renorm.sim.coders.cabac.decoding import CabacReplay

REPLAY = CabacReplay
