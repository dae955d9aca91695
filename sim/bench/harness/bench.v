// The bench for Icarus. drive.py says what it does, and compiled.py what its arguments are.
`timescale 1ns / 1ps
module renorm_bench;
  parameter IN_PIECES = 1, ROW_PIECES = 1, RESET_CYCLES = 4;

  reg clk = 0, rst = 1, in_valid = 0, out_ready = 0, exhausted = 0;
  reg [32*IN_PIECES-1:0] in_payload = 0, word;
  wire [32*ROW_PIECES-1:0] row;
  renorm_recorder recorder (
    .clk(clk), .rst(rst), .in_valid(in_valid), .out_ready(out_ready), .in_payload(in_payload), .row(row)
  );

  reg [63:0] words_fd, rows_fd, state, threshold, reset_after, cycles, vcd_from;
  reg [63:0] cycle, accepted = 0;
  reg taken = 0;
  integer words, rows, found;

  initial begin
    found = $value$plusargs("words_fd=%d", words_fd) + $value$plusargs("rows_fd=%d", rows_fd)
          + $value$plusargs("state=%d", state) + $value$plusargs("threshold=%d", threshold)
          + $value$plusargs("reset_after=%d", reset_after) + $value$plusargs("cycles=%d", cycles)
          + $value$plusargs("vcd_from=%d", vcd_from);
    words = $fopen($sformatf("/dev/fd/%0d", words_fd), "rb");
    rows = $fopen($sformatf("/dev/fd/%0d", rows_fd), "wb");

    for (cycle = 0; cycle < cycles; cycle = cycle + 1) begin
      if (cycle == vcd_from) begin
        $dumpfile("wave.vcd");
        $dumpvars(0, recorder);
      end
      state = state ^ state << 13;
      state = state ^ state >> 7;
      state = state ^ state << 17;
      clk = 0;
      rst = cycle < RESET_CYCLES || accepted == reset_after;
      if (accepted == reset_after) reset_after = -1;
      if (taken) in_valid = 0;
      if (!in_valid && !rst && !exhausted && state[31:0] >= threshold) begin
        exhausted = $fscanf(words, "%u", word) != 1;
        in_valid = !exhausted;
        if (in_valid) in_payload = word;
      end
      out_ready = state[63:32] >= threshold;
      #5 $fwrite(rows, "%u", row);
      taken = row[1:0] === 2'b11;
      accepted = accepted + taken;
      clk = 1;
      #5;
    end
    $fclose(rows);
    $finish;
  end
endmodule
