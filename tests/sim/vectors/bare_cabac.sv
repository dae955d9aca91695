// An adapter as a user would write it for a core that keeps no contexts, takes no back-pressure
// and marks no ends. Our core stands in: it is given each bin's state, in context 0, just before.
`timescale 1ns / 1ps
module dut (
  input  wire clk, rst, in_valid, out_ready,
  input  wire [19:0] in_word,
  input  wire [1:0] in_op,
  input  wire [9:0] in_ctx,
  input  wire [6:0] in_value, in_state,
  output wire in_ready, out_valid, out_last, error, has_ready, has_last,
  output wire [63:0] out_data,
  output wire [7:0] out_count, full_count,
  output wire [31:0] drills
);
  localparam [1:0] BIN = 0, INIT = 1;
  assign has_ready = 0;
  assign has_last = 0;
  assign out_last = 0;

  wire ready, last;
  wire [15:0] data;
  wire [1:0] count;
  assign out_data = 64'(data);
  assign out_count = 8'(count);

  logic state_given = 0;
  wire giving = in_op == BIN && !state_given;
  assign in_ready = in_op == INIT || ready && !giving;
  always @(posedge clk) if (in_valid && ready) state_given <= giving;

  renorm_core core (
    .clk(clk), .rst(rst), .error(error), .i__valid(in_valid && in_op != INIT), .i__ready(ready),
    .i__payload(giving ? {in_state, 10'd0, INIT} : {in_value, 10'd0, in_op}),
    .o__valid(out_valid), .o__ready(1'b1), .o__payload({last, count, data})
  );
endmodule
