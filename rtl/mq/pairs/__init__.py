"""The MQ encoder core with two lanes, and the stages that the one-lane core lacks."""
