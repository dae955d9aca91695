// Our CABAC core with a port for each field, and a choice of faults.
module faulty_dut (
  input  wire clk, rst, stateless, in_valid, out_ready,
  input  wire [2:0] fault,
  input  wire [1:0] in_op,
  input  wire [9:0] in_ctx,
  input  wire [6:0] in_value,
  input  wire [5:0] in_state,
  input  wire in_mps, in_bypass, in_terminate,
  output wire in_ready, out_valid, out_last,
  output wire [15:0] out_data,
  output wire [1:0] out_count
);
  // To act as a core without contexts, it loads each bin's state into context 0 just before.
  logic state_given = 0;
  wire ready, last;
  wire [1:0] op = {in_bypass || in_terminate, in_bypass};
  wire giving = stateless && op == 0 && !state_given;
  always @(posedge clk) if (in_valid && ready) state_given <= giving;
  assign in_ready = ready && !giving;

  wire [15:0] data;
  assign out_data = fault == 2 ? 'x : data ^ (fault == 1);
  assign out_last = fault == 6 || last && fault != 5;

  renorm_core core (
    .clk(clk), .rst(rst), .i__valid(in_valid && fault != 4), .i__ready(ready),
    .i__payload(giving ? {in_state, in_mps, 12'd1} : {in_value, stateless ? 12'(op) : {in_ctx, in_op}}),
    .o__valid(out_valid), .o__ready(out_ready || fault == 3), .o__payload({last, out_count, data})
  );
endmodule
