// Takes both estimates with each bin, at the top of 15 bits as the reference software has them,
// and gives the next ones back.
module vvc_outside #(parameter ROUNDS_UP = 0) (
  input  wire        clk, rst, in_valid, in_bypass, in_terminate, in_bin, out_ready,
  input  wire [14:0] in_p0, in_p1,
  input  wire [3:0]  in_shift0, in_shift1,
  output wire        in_ready, out_valid, out_last,
  output wire [7:0]  out_byte,
  output wire [14:0] next_p0, next_p1
);
  wire [15:0] sum = in_p0 + in_p1;
  assign {next_p0[4:0], next_p1[0]} = 0;
  vvc_adapt #(ROUNDS_UP) adapt (
    in_bin, in_p0[14:5], in_p1[14:1], in_shift0, in_shift1, next_p0[14:5], next_p1[14:1]
  );
  vvc_engine engine (
    clk, rst, in_valid, in_bypass, in_terminate, in_bin, out_ready, sum[15:1],
    in_ready, out_valid, out_last, out_byte
  );
endmodule
