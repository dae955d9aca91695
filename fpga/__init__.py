"""Everything that drives Yosys: export, synthesis, boards and proofs."""
