// The example encoder with a channel for its contexts, which is shut inside a segment. It takes a
// strobe for each kind of bin, and answers with a pulse.
module loaded #(parameter LEAKS = 0) (
  input  wire       clk, rst, load, regular, bypass, terminate, value, out_ready,
  input  wire [3:0] load_ctx, ctx,
  input  wire [6:0] load_state,  // the MPS at the top
  output wire       load_ready, out_valid, out_last,
  output reg        finished,
  output wire [7:0] out_byte
);
  reg [1:0] kind;
  reg busy, open;
  wire ready;
  assign load_ready = !open && !busy && ready;
  cabac_encoder inner (
    .clk(clk), .rst_n(!rst), .in_valid(busy || load && load_ready), .in_ready(ready),
    .in_init(!busy), .in_bypass(busy && kind[0]), .in_terminate(busy && kind[1]),
    .in_ctx({5'd0, busy ? ctx : load_ctx}), .in_value(busy ? {6'd0, value} : {load_state[5:0], load_state[6]}),
    .out_valid(out_valid), .out_ready(out_ready), .out_byte(out_byte), .out_last(out_last)
  );

  always @(posedge clk) begin
    finished <= busy && ready;
    if (busy && ready) {busy, open} <= {1'b0, !(kind[1] && value)};
    if (regular || bypass || terminate) {busy, kind} <= {1'b1, terminate, bypass};
    if (rst) {busy, finished} <= 0;
    if (rst && !(LEAKS && open === 1)) open <= 0;
  end
endmodule
