// Halves the work of simulating a core that acts only at the rising edge. Verilator evaluates all
// logic behind a top-level input at every call, so here the inputs go into flip-flops, and each
// change of `clk` is a whole cycle: the core takes the old inputs, and then sees the new ones.
`timescale 1ns / 1ps
module renorm_stepper #(parameter IN_PIECES = 1, ROW_PIECES = 1) (
  input  wire clk, rst, in_valid, out_ready,
  input  wire [32*IN_PIECES-1:0] in_payload,
  output wire [32*ROW_PIECES-1:0] row
);
  reg seen = 0, held_rst, held_valid, held_ready;
  reg [32*IN_PIECES-1:0] held_payload;
  wire pulse = clk != seen;

  initial {held_rst, held_valid, held_ready, held_payload} = {rst, in_valid, out_ready, in_payload};
  always @(posedge pulse) begin
    seen <= clk;
    held_rst <= rst;
    held_valid <= in_valid;
    held_ready <= out_ready;
    held_payload <= in_payload;
  end

  renorm_recorder recorder (
    .clk(pulse), .rst(held_rst), .in_valid(held_valid), .out_ready(held_ready),
    .in_payload(held_payload), .row(row)
  );
endmodule
