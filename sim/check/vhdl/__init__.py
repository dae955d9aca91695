"""A foreign core in VHDL: its entity, a shell with plain ports around it, and its netlist."""
