// A U/V coder in an old style: one bit a cycle, delays, and names that SystemVerilog reserves.
`timescale 1ns / 100ps
module serial_uv (clock, clear_n, enable, strobe, busy, command, send, accept, bit, final);
  parameter U = 6, V = 6, COUNT_BITS = 20;
  input clock, clear_n, enable, strobe, accept;
  input [2*V:0] command;  // c, p, flush
  output busy, send, bit, final;

  reg send, bit, final, ending, open, carry, draining;
  reg [U-1:0] width;
  reg [U+V:0] low;
  reg [4:0] shifts;
  reg [COUNT_BITS-1:0] run;  // the outstanding 0 and the 1s after it
  reg [U+V-1:0] product;
  reg first;
  integer y, k;

  assign busy = !enable || shifts != 0 || draining || ending || low[U+V];

  initial $display("serial_uv: no error so far");

  task drain(input carried);
    begin draining <= #1 1; carry <= #1 carried; first <= #1 1; end
  endtask

  always @(posedge clock or negedge clear_n)
    if (!clear_n) begin
      {send, ending, open, draining, low, shifts, run} <= 0;
      width <= {U{1'b1}};
    end else if (!send || accept) begin
      send <= #1 0;
      if (draining) begin
        {send, bit, final} <= #1 {1'b1, first == carry, ending && shifts == 0 && run == 1};
        {first, run, draining, open} <= #1 {1'b0, run - 1'b1, run != 1, 1'b0};
      end else if (low[U+V]) begin
        low[U+V] <= #1 0;
        drain(1);
      end else if (shifts != 0 && !low[U+V-1] && open) drain(0);
      else if (shifts != 0) begin
        if (low[U+V-1] && !open) {send, bit, final} <= #1 {2'b11, ending && shifts == 1};
        else {open, run} <= #1 {1'b1, run + 1'b1};
        low <= #1 {1'b0, low[U+V-2:0], 1'b0};
        shifts <= #1 shifts - 1;
      end else if (ending && open) drain(0);
      else if (ending) {ending, low, width} <= #1 {{U+V+2{1'b0}}, {U{1'b1}}};
    end

  always @(posedge clock)
    if (strobe && !busy && command[0]) begin
      low <= #1 low + {U+V-2{1'b1}};
      {shifts, ending} <= #1 {5'd2, 1'b1};
    end else if (strobe && !busy) begin
      product = width * command[V:1];
      for (k = 0; k <= V; k = k + 1) if (product[U-1+k]) y = k;
      width <= #1 product >> y;
      low <= #1 low + width * command[2*V:V+1];
      shifts <= #1 V - y;
    end
endmodule
