// Keeps 16 contexts, which `in_init` loads. It writes them a cycle late, and forwards that write.
module vvc_inside #(parameter ROUNDS_UP = 0, STALE = 0) (
  input  wire        clk, rst, in_valid, in_init, in_bypass, in_terminate, in_bin, out_ready,
  input  wire [3:0]  in_ctx, in_shift_idx,
  input  wire [9:0]  in_p0,
  input  wire [13:0] in_p1,
  output wire        in_ready, out_valid, out_last,
  output wire [7:0]  out_byte
);
  reg  [27:0] contexts [0:15];
  reg  [27:0] written;
  reg  [3:0]  written_ctx;
  reg         writing, loading;
  wire [3:0]  index;
  wire [9:0]  p0, next_p0;
  wire [13:0] p1, next_p1;
  wire        forward = writing && written_ctx == in_ctx && (loading || !STALE);
  assign {index, p1, p0} = forward ? written : contexts[in_ctx];
  wire [3:0]  shift0 = 4'd2 + index[3:2], shift1 = shift0 + 4'd3 + index[1:0];
  wire [14:0] probability = {p0, 4'd0} + p1;

  vvc_adapt #(ROUNDS_UP) adapt (in_bin, p0, p1, shift0, shift1, next_p0, next_p1);
  vvc_engine engine (
    clk, rst, in_valid && !in_init, in_bypass, in_terminate, in_bin, out_ready, probability,
    in_ready, out_valid, out_last, out_byte
  );

  always @(posedge clk) begin
    if (writing) contexts[written_ctx] <= written;
    writing <= in_valid && in_ready && !in_bypass && !in_terminate && !rst;
    {loading, written_ctx} <= {in_init, in_ctx};
    written <= in_init ? {in_shift_idx, in_p1, in_p0} : {index, next_p1, next_p0};
  end
endmodule
