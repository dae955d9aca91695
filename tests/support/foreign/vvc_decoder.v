// A VVC decoder with 16 contexts, which reads a bit in each cycle. STRICT uses > for >= in a bin.
module vvc_decoder #(parameter STRICT = 0, ROUNDS_UP = 0) (
  input  wire        clk, rst, req_valid, req_init, req_bypass, req_terminate, byte_valid,
  input  wire [3:0]  req_ctx, req_shift0, req_shift1,
  input  wire [9:0]  req_p0,
  input  wire [13:0] req_p1,
  input  wire [7:0]  byte_data,
  output wire        req_ready, byte_ready,
  output reg         bin_valid, bin_value
);
  reg  [31:0] contexts [0:15];
  wire [3:0]  shift0, shift1;
  wire [9:0]  p0, next_p0;
  wire [13:0] p1, next_p1;
  assign {shift0, shift1, p0, p1} = contexts[req_ctx];
  wire [14:0] probability = {p0, 4'd0} + p1;

  reg  [8:0] range, offset;
  reg  [7:0] bits;
  reg  [3:0] fill, owed;  // bits in `bits`, and those that a segment's start still needs
  wire       mps = probability[14] && !req_terminate;
  wire [4:0] level = mps ? ~probability[13:9] : probability[13:9];
  wire [8:0] product = range[8:5] * level;
  wire [8:0] upper = req_terminate ? 2 : product[8:1] + 4, lower = range - upper;
  wire       above = STRICT && !req_terminate ? offset > lower : offset >= lower;
  wire [9:0] doubled = {offset, bits[7]};
  wire       wants_bit = owed != 0 || !range[8];
  assign byte_ready = fill == 0;
  assign req_ready = !wants_bit && (fill != 0 || !req_bypass);
  vvc_adapt #(ROUNDS_UP) adapt (above ^ mps, p0, p1, shift0, shift1, next_p0, next_p1);

  always @(posedge clk) begin
    bin_valid <= 0;
    if (byte_ready && byte_valid) {bits, fill} <= {byte_data, 4'd8};
    if (wants_bit && fill != 0) begin
      {offset, bits, fill} <= {doubled[8:0], bits << 1, fill - 4'd1};
      if (owed != 0) owed <= owed - 1;
      else range <= range << 1;
    end else if (req_valid && req_ready && req_init) begin
      contexts[req_ctx] <= {req_shift0, req_shift1, req_p0, req_p1};
    end else if (req_valid && req_ready && req_bypass) begin
      {bin_valid, bin_value, bits, fill} <= {1'b1, doubled >= range, bits << 1, fill - 4'd1};
      offset <= doubled >= range ? doubled - range : doubled;
    end else if (req_valid && req_ready) begin
      {bin_valid, bin_value} <= {1'b1, above ^ mps};
      {range, offset} <= above ? {upper, offset - lower} : {lower, offset};
      if (!req_terminate) contexts[req_ctx] <= {shift0, shift1, next_p0, next_p1};
      else if (above) {range, owed} <= {9'd510, 4'd9};
      if (req_terminate && above && fill != 0 && fill != 8) fill <= 0;  // the rest of the byte
    end
    if (rst) {bin_valid, fill, range, owed} <= {1'b0, 4'd0, 9'd510, 4'd9};
  end
endmodule
