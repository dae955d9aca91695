// An AV1 encoder as the specification would suggest it: tables rise to 32768, a boolean is a
// literal bit, and bytes of 0xFF are counted until their carry is known.
module tile_av1 #(parameter RUN_BITS = 16, FAULT = 0) (
    input clk, rst, in_valid, output in_ready,
    input in_load, in_literal, in_flush,
    input [7:0] in_ctx, input [3:0] in_symbol, input [4:0] in_nsyms, input [255:0] in_cdf,
    output out_valid, input out_ready, output [7:0] out_byte
);
  reg [255:0] tables [0:255];
  reg [4:0] sizes [0:255];
  reg [5:0] counts [0:255];
  reg [47:0] low;
  reg [16:0] width, upper, lower;
  reg [5:0] pending;  // bits of `low` above the 15 that the interval can still move
  reg [7:0] held, head, filler;
  reg [RUN_BITS-1:0] run, draining;
  reg started, closing, has_held, has_head;
  reg [255:0] cdf;
  reg [15:0] entry;
  reg [47:0] sum;
  integer size, rate, shift, k;

  function [16:0] edge_of(input [15:0] cumulative, input integer later);
    edge_of = ((width >> 8) * ((32768 - cumulative) >> 6) >> 1) + 4 * later;
  endfunction

  wire [8:0] next_byte = low >> (pending + 7);
  assign out_valid = has_head || draining != 0;
  assign out_byte = has_head ? head : filler;
  assign in_ready = !out_valid && pending < 9 && !closing;

  always @(posedge clk)
    if (rst) begin
      {low, pending, run, draining, started, closing, has_held, has_head} <= 0;
      width <= 32768;
    end else if (out_valid) begin
      if (out_ready) if (has_head) has_head <= 0; else draining <= draining - 1;
    end else if (pending >= 9 || (closing && pending >= 8)) begin
      low <= low & (48'd1 << pending + 7) - 1;
      pending <= pending - 8;
      if (next_byte == 255 && has_held) run <= run + 1;
      else begin
        {has_head, draining, run, has_held} <= {has_held, run, {RUN_BITS{1'b0}}, 1'b1};
        {head, filler, held} <= {held + next_byte[8], {8{!next_byte[8]}}, next_byte[7:0]};
      end
    end else if (closing) begin
      {has_head, head, filler, draining} <= {1'b1, held, 8'hFF, run};
      {low, pending, run, started, closing, has_held} <= 0;
      width <= 32768;
    end else if (in_valid && in_flush) begin
      low <= ((low + 16383) >> 14 | 1) << 22 - pending % 8;
      pending <= (pending + 8) / 8 * 8;
      closing <= 1;
    end else if (in_valid && in_load) begin
      if (FAULT != 2 || !started) {tables[in_ctx], sizes[in_ctx], counts[in_ctx]} <= {in_cdf, in_nsyms, 6'd0};
    end else if (in_valid) begin
      cdf = in_literal ? {16'd32768, 16'd16384} : tables[in_ctx];
      size = in_literal ? 2 : sizes[in_ctx];
      upper = in_symbol == 0 ? width : edge_of(cdf[16 * in_symbol - 16 +: 16], size - in_symbol);
      lower = edge_of(cdf[16 * in_symbol +: 16], size - 1 - in_symbol);
      shift = 0;
      for (k = 0; k < 13; k = k + 1) if ((upper - lower) << shift < 32768) shift = shift + 1;
      sum = low + width - upper;
      low <= sum << shift;
      width <= (upper - lower) << shift;
      pending <= pending + shift;
      started <= 1;
      if (!in_literal) begin
        rate = 4 + (counts[in_ctx] > 15) + (counts[in_ctx] > 31) + (size > (FAULT == 1 ? 4 : 3));
        for (k = 0; k < 15; k = k + 1) begin
          entry = cdf[16 * k +: 16];
          cdf[16 * k +: 16] = k < in_symbol ? entry - (entry >> rate) : entry + (32768 - entry >> rate);
        end
        tables[in_ctx] <= cdf;
        counts[in_ctx] <= counts[in_ctx] + (counts[in_ctx] < 32);
      end
    end
endmodule
