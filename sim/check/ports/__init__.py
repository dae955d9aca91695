"""How the ports of a foreign core carry operations and bytes."""
