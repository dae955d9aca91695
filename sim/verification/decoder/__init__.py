"""A decoder core in closed loop: the encoder's bench and scoreboard, with the streams exchanged."""
